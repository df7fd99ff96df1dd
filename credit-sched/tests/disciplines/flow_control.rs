//! A class with no downstream credit counts as empty.

use crate::{MTU, weighing};
use credit_sched::{CreditAware, LinkDiscipline, Time};

/// How many of `turns` each class gets while those of `covered` have credit.
fn serve(scheduler: &mut dyn CreditAware, covered: [bool; 3], turns: usize) -> [usize; 3] {
    let mut counts = [0; 3];
    for _ in 0..turns {
        let Some(class) = scheduler.select_covered(&|class| covered[class]) else { continue };
        scheduler.charge(class, MTU, Some(MTU));
        counts[class] += 1;
    }
    counts
}

#[test]
fn a_blocked_class_leaves_its_share_to_the_others_and_saves_nothing_up() {
    use LinkDiscipline::{DeficitTable, Drr, Priority, Scfq};
    for discipline in [Drr, Scfq, DeficitTable(Default::default()), Priority] {
        let mut scheduler = discipline.build(&[1.0, 2.0, 3.0].map(weighing), MTU as u32);
        (0..3).for_each(|class| scheduler.enqueue(Time::ZERO, class, MTU, true));
        let phases = [
            ([true; 3], [100, 200, 300]),
            ([true, true, false], [200, 400, 0]),
            ([false; 3], [0; 3]),
            ([true; 3], [100, 200, 300]),
        ];
        for (covered, expected) in phases {
            let counts = serve(&mut *scheduler, covered, 600);
            let is_close =
                |class: usize| counts[class].abs_diff(expected[class]) <= usize::from(covered[class]) * 3;
            assert!((0..3).all(is_close), "{discipline:?} gave {counts:?} with {covered:?}");
        }
    }
}
