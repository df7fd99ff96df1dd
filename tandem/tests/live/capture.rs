//! Frames, and the pcap files that hold them.

use crate::lab::Lab;
use crate::session::wait_until;

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;

pub(crate) type Frame = Vec<u8>;

/// Between two addresses that begin with these bytes. No two `serial`s give the same payload.
pub(crate) fn frame(destination: u8, source: u8, serial: usize, length: usize) -> Frame {
    let header = [destination, 0, 0, 0, 0, 1, source, 0, 0, 0, 0, 1, 0x88, 0xb5];
    let payload =
        (serial as u32).to_be_bytes().into_iter().chain((serial..).map(|index| (index % 251) as u8));
    header.into_iter().chain(payload).take(length).collect()
}

/// Of many lengths from 18 to 1518 bytes.
pub(crate) fn assorted(count: usize) -> Vec<Frame> {
    (0..count).map(|serial| frame(2, 4, serial, 18 + serial * 677 % 1501)).collect()
}

pub(crate) fn write(lab: &Lab, name: &str, frames: &[Frame]) {
    // Magic, version 2.4, time zone, accuracy, snap length, Ethernet.
    let mut file = [0xa1b2_c3d4_u32, 0x0004_0002, 0, 0, 0xffff, 1].map(u32::to_le_bytes).concat();
    for frame in frames {
        file.extend([0, 0, frame.len() as u32, frame.len() as u32].map(u32::to_le_bytes).concat());
        file.extend(frame);
    }
    std::fs::write(lab.path(name), file).unwrap();
}

pub(crate) fn read(lab: &Lab, name: &str) -> Vec<Frame> {
    let file = std::fs::read(lab.path(name)).unwrap();
    let (mut rest, mut frames) = (&file[FILE_HEADER..], Vec::new());
    while let Some((header, body)) = rest.split_at_checked(RECORD_HEADER) {
        let frame;
        (frame, rest) = body.split_at(u32::from_ne_bytes(header[8..12].try_into().unwrap()) as usize);
        frames.push(frame.to_vec());
    }
    frames
}

/// Waits until the file is long enough to hold `frames`.
pub(crate) fn wait_for(lab: &Lab, name: &str, frames: &[Frame]) {
    let length = FILE_HEADER + frames.iter().map(|frame| RECORD_HEADER + frame.len()).sum::<usize>();
    wait_until(name, || lab.path(name).metadata().unwrap().len() >= length as u64);
}
