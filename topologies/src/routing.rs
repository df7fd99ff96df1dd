//! The choice among a frame's paths.

use primitives::GrantedFrame;

/// How a frame's path is chosen. Each frame has an *entropy* value, a number whose digits pick a link at each switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Routing {
    /// The frames of a flow take all paths in turn.
    #[default]
    Spray,
    /// A flow keeps to one path, by its hash.
    Ecmp,
    /// The entropy is the egress port.
    Dmodk,
    /// Each switch takes the link with the shortest queue, and sprays among equals.
    Adaptive,
}

/// Sends the frames of each flow over all paths in turn. Where a flow starts is a hash of the flow and the
/// seed, so that flows do not march in step.
#[derive(Clone, Copy, Debug)]
pub struct Spray {
    salt: u64,
    paths: u64,
    /// 2⁶⁴ / paths, rounded up, for a remainder without division (Lemire, Kaser and Kurz).
    reciprocal: u64,
}

impl Spray {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

    /// Over `paths` paths, at least one.
    pub fn new(paths: usize, seed: u64) -> Self {
        let paths = paths as u64;
        Self {
            salt: seed.wrapping_mul(Self::GOLDEN_RATIO),
            paths,
            reciprocal: (u64::MAX / paths).wrapping_add(1),
        }
    }

    /// The entropy of `frame` under `routing`.
    #[inline(always)]
    pub fn entropy(&self, routing: Routing, frame: &GrantedFrame) -> u32 {
        Self::entropy_after(self.first_entropy(routing, frame), routing, frame)
    }

    /// The entropy of the first frame in the flow of `frame`.
    #[inline(always)]
    pub fn first_entropy(&self, routing: Routing, frame: &GrantedFrame) -> u32 {
        let flow = u64::from(frame.class()) << 32 | u64::from(frame.from) << 16 | u64::from(frame.to);
        let mixed = (flow ^ self.salt).wrapping_mul(Self::GOLDEN_RATIO);
        let hash = ((mixed ^ mixed >> 29).wrapping_mul(Self::GOLDEN_RATIO) >> 33) as u32;
        if routing == Routing::Dmodk { frame.to.into() } else { hash }
    }

    /// That of `frame`, given the `first` of its flow.
    #[inline(always)]
    pub fn entropy_after(first: u32, routing: Routing, frame: &GrantedFrame) -> u32 {
        first + if matches!(routing, Routing::Spray | Routing::Adaptive) { frame.sequence() } else { 0 }
    }

    /// The path of `frame` in a tree.
    #[inline(always)]
    pub fn path(&self, routing: Routing, frame: &GrantedFrame) -> u16 {
        self.path_of(self.entropy(routing, frame))
    }

    /// The path that `entropy` stands for.
    #[inline(always)]
    pub fn path_of(&self, entropy: u32) -> u16 {
        let fraction = self.reciprocal.wrapping_mul(entropy.into());
        ((u128::from(fraction) * u128::from(self.paths)) >> 64) as u16
    }

    /// Gives the path of `first`, and then of each frame that follows it in its flow.
    #[inline(always)]
    pub fn paths_from(&self, routing: Routing, first: &GrantedFrame) -> impl FnMut() -> usize + use<> {
        let (mut next, paths) = (usize::from(self.path(routing, first)), self.paths as usize);
        let step = usize::from(matches!(routing, Routing::Spray | Routing::Adaptive));
        move || {
            let path = next;
            next = if path + step == paths { 0 } else { path + step };
            path
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flow_takes_every_path_in_turn() {
        for paths in [1, 2, 9, 16, 125] {
            let spray = Spray::new(paths, 7);
            let path = |sequence| {
                usize::from(spray.path(
                    Routing::Spray,
                    &GrantedFrame { label: GrantedFrame::label(3, sequence), ..GrantedFrame::default() },
                ))
            };
            for sequence in 0..300 {
                assert_eq!(path(sequence), (path(0) + sequence as usize) % paths);
            }
        }
    }

    #[test]
    fn flows_start_evenly_over_the_paths() {
        let spray = Spray::new(16, 1);
        let mut starts = [0i32; 16];
        for flow in 0..4096 {
            starts[usize::from(spray.path(
                Routing::Spray,
                &GrantedFrame { from: flow / 64, to: flow % 64, ..GrantedFrame::default() },
            ))] += 1;
        }
        // Binomial: a mean of 256, and four standard deviations are 62.
        assert!(starts.iter().all(|count| (count - 256).abs() < 62), "{starts:?}");
    }
}
