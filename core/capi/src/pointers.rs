//! From C's pointers to references, refusing what can be seen to be wrong.

#![allow(unsafe_code)]

use core::mem::MaybeUninit;
use core::slice;

use crate::status::{Outcome, ScansplineStatus};

fn check<T>(pointer: *const T, count: usize) -> Outcome {
    let bytes = count.checked_mul(size_of::<T>()).and_then(|bytes| isize::try_from(bytes).ok());
    let sound = !pointer.is_null() && pointer.is_aligned() && bytes.is_some();
    if sound { Ok(()) } else { Err(ScansplineStatus::Pointer) }
}

/// # Safety
/// Unless refused, `pointer` leads to `count` values that do not change during `'a`.
pub unsafe fn many<'a, T>(pointer: *const T, count: usize) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check(pointer, count)?;
    // SAFETY: checked above, and promised by the caller.
    Ok(unsafe { slice::from_raw_parts(pointer, count) })
}

/// # Safety
/// As for [`many`], with one value.
pub unsafe fn one<'a, T>(pointer: *const T) -> Outcome<&'a T> {
    // SAFETY: the caller's promise is passed on.
    Ok(&unsafe { many(pointer, 1) }?[0])
}

/// # Safety
/// Unless refused, `pointer` leads to room for one value that nothing else uses during `'a`.
pub unsafe fn out<'a, T>(pointer: *mut T) -> Outcome<&'a mut MaybeUninit<T>> {
    check(pointer, 1)?;
    // SAFETY: checked above, and promised by the caller.
    Ok(unsafe { &mut *pointer.cast() })
}

/// C's buffers may be uninitialised, which a slice must never be, so they are filled with `value`.
///
/// # Safety
/// Unless refused, `pointer` leads to room for `count` values that nothing else uses during `'a`.
pub unsafe fn filled<'a, T: Copy>(pointer: *mut T, count: usize, value: T) -> Outcome<&'a mut [T]> {
    check(pointer, count)?;
    // SAFETY: checked above and promised by the caller; every value is written before the second slice is made.
    unsafe {
        slice::from_raw_parts_mut(pointer.cast(), count).fill(MaybeUninit::new(value));
        Ok(slice::from_raw_parts_mut(pointer, count))
    }
}
