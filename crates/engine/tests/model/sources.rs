//! What generators offer.

use crate::harness::{Run, default_fabric, generate, generator, one_worker};
use crate::reference::wire_time;
use primitives::Time;
use traffic::{Arrivals, Generator, Load, Sizes};

fn for_a_millisecond(generators: &[Generator]) -> Run {
    let config = default_fabric();
    generate(&config, &one_worker(&config), generators, Time::from_ns(1_000_000))
}

/// The share of 100G for 1 ms that the arrivals of `entry` take, overhead included.
fn load(run: &Run, entry: u16) -> f64 {
    let bytes: u32 =
        run.arrivals.iter().filter(|packet| packet.entry == entry).map(|packet| packet.bytes + 20).sum();
    f64::from(bytes) / 12.5e6
}

#[test]
fn constant_arrivals_give_their_load_to_within_a_frame() {
    let constant = Generator {
        arrivals: Arrivals::Constant,
        ..generator(0..1, 1..2, Load::Share(0.3), Sizes::Fixed(1000))
    };
    let frames = for_a_millisecond(&[constant]).arrivals.len() as f64;
    assert!((frames - 0.3 * 12.5e6 / 1020.0).abs() < 1.5);
}

#[test]
fn poisson_imix_gives_its_load_its_mix_and_every_other_port_alike() {
    let run = for_a_millisecond(&[generator(3..4, 0..8, Load::Share(0.9), Sizes::Imix)]);
    // About 29,000 frames; each bound is four standard deviations or more.
    assert!((load(&run, 0) - 0.9).abs() < 0.035);
    let share = |count: usize| count as f64 / run.arrivals.len() as f64;
    for (bytes, twelfths) in [(64, 7.0), (594, 4.0), (1518, 1.0)] {
        assert!(
            (share(run.arrivals.iter().filter(|packet| packet.bytes == bytes).count()) - twelfths / 12.0)
                .abs()
                < 0.012
        );
    }
    for to in 0..8 {
        let expected = if to == 3 { 0.0 } else { 1.0 / 7.0 };
        assert!(
            (share(run.arrivals.iter().filter(|packet| packet.to == to).count()) - expected).abs()
                <= expected * 0.06
        );
    }
}

#[test]
fn a_saturating_stream_fills_what_the_others_leave_of_the_line() {
    let paced = Generator {
        arrivals: Arrivals::Constant,
        ..generator(0..1, 9..10, Load::Share(0.25), Sizes::Fixed(200))
    };
    let run = for_a_millisecond(&[
        paced,
        Generator { entry: 1, ..generator(0..1, 63..64, Load::Saturate, Sizes::Imix) },
    ]);
    assert!((load(&run, 0) - 0.25).abs() < 0.001 && (load(&run, 1) - 0.75).abs() < 0.001);
    let rate = default_fabric().port_rate;
    assert!(
        run.arrivals
            .windows(2)
            .all(|pair| pair[1].arrival - pair[0].arrival >= wire_time(pair[1].bytes, 20, rate))
    );
}
