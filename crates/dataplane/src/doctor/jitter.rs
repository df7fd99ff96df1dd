//! How long a spinning thread loses its core.

use crate::doctor::{Finding, Status};
use std::time::{Duration, Instant};

const SPIN: Duration = Duration::from_millis(300);
/// At 100G and 1518 B, 800 frames arrive in this time: a good part of a receive queue.
const STALL: Duration = Duration::from_micros(100);

/// Spins on all `cores` at once for a moment, and judges the gaps against the scenario's `max_lag`.
pub fn jitter(cores: &[usize], max_lag: Duration) -> Vec<Finding> {
    let measure = |id| {
        if !core_affinity::set_for_current(core_affinity::CoreId { id }) {
            return Finding::new("jitter", Status::Problem, format!("this process may not run on core {id}"));
        }
        let began = Instant::now();
        judge(
            id,
            std::iter::repeat_with(|| began.elapsed()).take_while(|&time| time < SPIN).chain([SPIN]),
            max_lag,
        )
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = cores.iter().map(|&id| scope.spawn(move || measure(id))).collect();
        threads.into_iter().filter_map(|thread| thread.join().ok()).collect()
    })
}

fn judge(core: usize, readings: impl Iterator<Item = Duration>, max_lag: Duration) -> Finding {
    let (mut last, mut longest, mut stalls) = (Duration::ZERO, Duration::ZERO, 0);
    for time in readings {
        let gap = time - std::mem::replace(&mut last, time);
        (longest, stalls) = (longest.max(gap), stalls + u32::from(gap > STALL));
    }
    let detail = format!(
        "core {core} stalled for at most {longest:.1?} in {last:.0?}; stalls over {STALL:?}: {stalls}"
    );
    if longest > max_lag {
        let fix =
            "that is more than live.max_lag, so a run would be host-limited; use an idle, isolated core";
        Finding::new("jitter", Status::Warning, detail).fix(fix, [])
    } else if stalls > 0 {
        Finding::new("jitter", Status::Warning, detail)
            .fix("stalls add to the lateness, not to the modelled latency; use an isolated core", [])
    } else {
        Finding::new("jitter", Status::Ok, detail)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_counted_and_judged() {
        let of = |times: [u64; 4]| {
            judge(3, times.map(Duration::from_micros).into_iter(), Duration::from_millis(1))
        };
        assert_eq!(of([1, 2, 102, 103]).status, Status::Ok);
        let stalled = of([1, 201, 202, 702]);
        assert_eq!(stalled.detail, "core 3 stalled for at most 500.0µs in 702µs; stalls over 100µs: 2");
        assert!(!stalled.fix.unwrap().contains("max_lag"));
        assert!(of([1, 2, 3, 1004]).fix.unwrap().contains("max_lag"));
    }
}
