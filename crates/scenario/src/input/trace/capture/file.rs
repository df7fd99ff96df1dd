//! The times and lengths of a capture's frames, for a run that plays it.

use super::records::{Records, is_capture};
use crate::input::Error;
use crate::input::quantity::LARGEST_FRAME;
use crate::input::text::unreadable;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

const ETHERNET: u16 = 1;

/// What a capture says of one frame.
#[derive(Clone, Copy, Debug)]
pub struct CapturedFrame {
    /// Picoseconds since 1970.
    pub ps: i128,
    /// Its number in tcpdump's registry.
    pub link_type: u16,
    /// Its bytes on the wire, without an FCS.
    pub length: u32,
    /// Those of them that the file has.
    pub captured: u32,
}

impl CapturedFrame {
    /// Whether its bytes begin with an Ethernet header.
    pub fn is_ethernet(&self) -> bool {
        self.link_type == ETHERNET
    }
}

/// A pcap or pcapng file, read in the order in which it was written.
pub struct CaptureFile(Records);

impl CaptureFile {
    /// Fails if the file cannot be read, or is no capture.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let (origin, mut head) = (path.display().to_string(), Vec::new());
        let opened =
            File::open(path).and_then(|mut file| file.by_ref().take(4).read_to_end(&mut head).map(|_| file));
        let file = opened.map_err(|error| unreadable(&origin, &error))?;
        if !is_capture(&head) {
            return Err(Error::new(
                "it is not a capture",
                "name a capture that can be read: pcap or pcapng, not compressed",
            )
            .in_origin(origin));
        }
        Ok(Self(Records::new(Cursor::new(head).chain(file))))
    }

    /// `None` at its end. Fails where it is damaged.
    pub fn next_frame(&mut self) -> Result<Option<CapturedFrame>, Error> {
        Ok(self.0.next()?.map(|record| {
            let length = record.length.min(LARGEST_FRAME);
            CapturedFrame {
                ps: record.ps,
                link_type: record.link_type,
                length,
                captured: length.min(record.data.len() as u32),
            }
        }))
    }
}
