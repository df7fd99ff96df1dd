//! Captures that pcap devices play. The driver gives a frame's bytes, but neither its length on the wire nor, in every
//! release, its exact time. So the file is read a second time, in step with the driver.

use crate::devices::BURST;
use crate::{Attachment, Config, Error};
use primitives::Time;
use scenario::input::{CaptureFile, CapturedFrame};
use std::path::Path;

/// Refuses the captures that would be misread.
pub(crate) fn check(config: &Config) -> Result<(), Error> {
    for (index, port) in config.ports.iter().enumerate() {
        let fault = |problem: String, fix: &str| Error::Device { index, problem, fix: fix.into() };
        let is_followed = followed(port).is_some();
        if port.speed.is_some()
            && !is_followed
            && port.arguments("rx_pcap").all(|path| Path::new(path).exists())
        {
            let fix = "name one file in rx_pcap, without infinite_rx; or remove `speed`";
            return Err(fault(
                "only a single capture file that is read once can be played at its times".into(),
                fix,
            ));
        }
        // A pipe can be read only once, and the driver says what is wrong with any other path.
        for path in port.arguments("rx_pcap").filter(|path| Path::new(path).is_file()) {
            let unreadable =
                |error: scenario::input::Error| fault(format!("{path}: {}", error.problem()), error.fix());
            let mut file = CaptureFile::open(Path::new(path)).map_err(unreadable)?;
            while let Some(frame) = file.next_frame().map_err(unreadable)? {
                if !frame.is_ethernet() {
                    let problem = format!(
                        "{path} has the link type {}, and only Ethernet frames can be sent",
                        frame.link_type
                    );
                    return Err(fault(
                        problem,
                        "capture on an Ethernet interface, or use `tandem sim --trace`",
                    ));
                }
                if is_followed {
                    break;
                }
                if frame.captured < frame.length {
                    let problem =
                        format!("{path} has only {} B of a frame of {} B", frame.captured, frame.length);
                    return Err(fault(
                        problem,
                        "play it alone and without infinite_rx, or capture whole frames",
                    ));
                }
            }
        }
    }
    Ok(())
}

/// The capture of `port`, if it is one file that is read once.
fn followed(port: &Attachment) -> Option<&Path> {
    let mut paths = port.arguments("rx_pcap").map(Path::new);
    let is_once = port.arguments("infinite_rx").all(|choice| choice == "0");
    paths.next().filter(|path| is_once && paths.next().is_none() && path.is_file())
}

/// What was amiss with a capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CaptureFaults {
    /// Frames of which it has only the beginning.
    pub cut_frames: u64,
    /// The number of the frame at which it could not be read further.
    pub damaged_at: Option<u64>,
}

/// The frames that a pcap device is about to give.
pub(crate) struct Playback {
    /// `None` after its end.
    file: Option<CaptureFile>,
    /// Up to a burst, each with its time in the run.
    pub(crate) coming: Vec<(Time, CapturedFrame)>,
    speed: Option<f64>,
    first_ps: Option<i128>,
    read: u64,
    pub(crate) faults: CaptureFaults,
}

impl Playback {
    /// For `port`, if it plays a capture that can be followed.
    pub(crate) fn of(port: &Attachment) -> Option<Self> {
        let file = Some(CaptureFile::open(followed(port)?).ok()?);
        Some(Self {
            file,
            coming: Vec::new(),
            speed: port.speed,
            first_ps: None,
            read: 0,
            faults: Default::default(),
        })
    }

    /// How many of the coming frames are due by `time`.
    pub(crate) fn due_by(&mut self, time: Time) -> usize {
        while self.coming.len() < BURST
            && let Some(file) = &mut self.file
        {
            self.read += 1;
            match file.next_frame() {
                Ok(Some(frame)) if frame.is_ethernet() => {
                    let since = (frame.ps - *self.first_ps.get_or_insert(frame.ps)) as f64;
                    // The cast takes a frame that is stamped before the first to the start.
                    self.coming
                        .push((Time::from_ps(self.speed.map_or(0.0, |speed| since / speed) as u64), frame));
                }
                Ok(None) => self.file = None,
                _ => (self.file, self.faults.damaged_at) = (None, Some(self.read)),
            }
        }
        self.coming.iter().take_while(|(due, _)| *due <= time).count()
    }

    /// The device has given so many frames.
    pub(crate) fn advance(&mut self, count: usize) {
        let cut = self.coming.drain(..count).filter(|(_, frame)| frame.captured < frame.length);
        self.faults.cut_frames += cut.count() as u64;
    }
}
