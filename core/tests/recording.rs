//! Recordings come back as written, and a bad scan costs only itself.

use scanspline_core::{Origin, Pose, Record, RecordingReader, RecordingWriter, Return, ScanError, ScanSettings};

#[derive(Clone, Debug, PartialEq)]
struct Scan {
    settings: ScanSettings,
    lines: Vec<(Pose, Vec<Return>)>,
}

fn scan(tolerance: f32) -> Scan {
    let mut settings = ScanSettings::new(tolerance);
    settings.origin = Origin::new([500_000.001, 5_400_000.002, -3.0]);
    let beam = |i: u16| Return { range: 1.1 + f32::from(i), angle: -0.3, elevation: 0.1, intensity: u16::MAX - i };
    let lines = [70, 0, 3].map(|count| (Pose::at([f32::from(count), 0.0, 1.0]), (0..count).map(beam).collect()));
    Scan { settings, lines: lines.into() }
}

fn write(scan: &Scan) -> Vec<u8> {
    let (mut writer, mut file) = (RecordingWriter::new(), Vec::new());
    let lines = scan.lines.iter().flat_map(|(pose, returns)| [Record::Line(pose), Record::Returns(returns)]);
    for record in [Record::Start(&scan.settings)].into_iter().chain(lines).chain([Record::End]) {
        writer.write(record, |bytes| file.extend_from_slice(bytes));
    }
    file
}

fn read(file: &[u8], chunk: usize) -> Vec<Result<Scan, ScanError>> {
    let (mut reader, mut open, mut scans) = (RecordingReader::new(), None, Vec::new());
    for bytes in file.chunks(chunk) {
        reader.push(bytes, |record| match record {
            Ok(Record::Start(settings)) => open = Some(Scan { settings: *settings, lines: Vec::new() }),
            Ok(Record::Line(pose)) => open.as_mut().unwrap().lines.push((*pose, Vec::new())),
            Ok(Record::Returns(returns)) => open.as_mut().unwrap().lines.last_mut().unwrap().1.extend(returns),
            Ok(_) => scans.push(Ok(open.take().unwrap())),
            Err(error) => scans.push(Err(error)),
        });
    }
    scans.extend(reader.finish().err().map(Err));
    scans
}

#[test]
fn scans_come_back_in_any_chunking() {
    let file = [write(&scan(1.0)), write(&scan(2.0))].concat();
    for chunk in [1, 2, 7, 511, 512, usize::MAX] {
        assert_eq!(read(&file, chunk), [Ok(scan(1.0)), Ok(scan(2.0))]);
    }
    assert_eq!(scan(1.0).settings.origin.position(), [500_000.001, 5_400_000.002, -3.0]);
}

#[test]
fn a_scan_cut_anywhere_is_reported_and_the_next_is_whole() {
    let (first, second) = (write(&scan(1.0)), write(&scan(2.0)));
    for cut in 2..first.len() - 1 {
        assert_eq!(read(&first[..cut], 64), [Err(ScanError::CutOff)], "{cut}");
        let file = [&second, &first[..cut], &second].concat();
        assert_eq!(read(&file, 64), [Ok(scan(2.0)), Err(ScanError::CutOff), Ok(scan(2.0))], "{cut}");
    }
}

#[test]
fn a_byte_changed_anywhere_is_reported_and_the_next_scan_is_whole() {
    let (first, second) = (write(&scan(1.0)), write(&scan(2.0)));
    for at in 0..first.len() {
        let mut file = [&first[..], &second].concat();
        file[at] ^= 1 << (at % 8);
        let scans = read(&file, 100);
        assert!(scans[0].is_err(), "{at}");
        assert_eq!(scans[1..], [Ok(scan(2.0))], "{at}");
    }
}

#[test]
fn what_is_not_a_recording_says_so() {
    assert_eq!(read(&[], 1), [Err(ScanError::Empty)]);
    assert_eq!(read(b"1 2 3\n4 5 6\n\0", 5), [Err(ScanError::Damaged)]);
    let file = [vec![7; 5000], write(&scan(1.0))].concat();
    assert_eq!(read(&file, 100), [Err(ScanError::Overlong), Ok(scan(1.0))]);
}
