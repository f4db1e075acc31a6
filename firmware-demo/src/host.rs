//! The command line and files of the machine that runs the emulator or the debug probe, through semihosting.

use core::ffi::CStr;

use heapless::{CString, Vec};
use semihosting::fs::File;
use semihosting::io::{Read, Write};

use crate::run::fail;

const LONGEST: usize = 256;

/// The words after the program's name.
#[inline(never)]
pub fn arguments() -> Vec<CString<LONGEST>, 3> {
    let Ok(words) = semihosting::experimental::env::args::<{ 3 * LONGEST }>() else {
        fail("cannot read the arguments")
    };
    let mut arguments = Vec::new();
    for word in (&words).skip(1) {
        let mut argument = CString::new();
        let copied = word.is_ok_and(|word| argument.extend_from_bytes(word.as_bytes()).is_ok());
        if !copied || arguments.push(argument).is_err() {
            fail("there are too many arguments, or one is too long");
        }
    }
    arguments
}

/// Hands the file to `sink` in small pieces.
pub fn read(path: &CStr, mut sink: impl FnMut(&[u8])) {
    let Ok(mut file) = File::open(path) else { fail("cannot open the input") };
    let mut buffer = [0; 256];
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return,
            Ok(count) => sink(&buffer[..count]),
            Err(_) => fail("cannot read the input"),
        }
    }
}

/// Creates the file, and returns what appends to it.
pub fn create(path: &CStr) -> impl FnMut(&[u8]) + use<> {
    let Ok(mut file) = File::create(path) else { fail("cannot create the output") };
    move |bytes| file.write_all(bytes).unwrap_or_else(|_| fail("cannot write the output"))
}
