//! Adaptive routing in a tree of `fifo` switches.
//!
//! A switch chooses by the queues of its own links, which are all of one stage. That takes its frames in order of
//! time, so the choice needs nothing from any other.

use super::impairments::Impairments;
use super::stage::{FifoLink, Flight, Layout, Stage};
use primitives::Time;

/// Chooses a link of stage `index` for each of the `due` frames, and sends those that take it before `horizon`.
/// `sent` gets each with its link and its start.
#[inline(always)]
pub(crate) fn send(
    (layouts, index): (&[Layout], usize),
    stage: &mut Stage,
    mut impairments: Option<&mut Impairments>,
    (due, horizon): (&[Flight], Time),
    mut sent: impl FnMut(Flight, usize, Time),
) {
    let (layout, mut deferred) = (&layouts[index], std::mem::take(&mut stage.deferred));
    let mut links = stage.links::<false>(layout.wire);
    for place in 0..=due.len() {
        let before = due.get(place).map_or((horizon, 0), |frame| (frame.time, frame.tie));
        while let Some(first) = deferred.first_entry().filter(|first| *first.key() < before) {
            let (link, frame) = (layout.link_of(first.get()), first.remove());
            sent(frame, link, links.send(link, &frame).0);
        }
        let Some(&(mut frame)) = due.get(place) else { break };
        let (tier, mut wait) = (&layout.tier, Time::ZERO);
        let choices = match &mut impairments {
            Some(impairments) => {
                if impairments.may_defer {
                    let has_turned = !layout.upward && usize::from(frame.height) == layout.level;
                    let came_by = &layouts[if has_turned { layout.level } else { index - 1 }];
                    wait = impairments.span(came_by, &frame) - layout.wire.time(frame.bytes());
                }
                impairments.routes.at(frame.time).choices(frame.hop(layout))
            }
            None if layout.upward => tier.choices(),
            None => tier.bundle_choices(frame.path),
        };
        let start = match layout.upward && choices.len() == tier.choices().len() {
            true => tier.choice(frame.path).into(),
            false => tier.pick(frame.entropy(), layout.upward, choices.len()),
        };
        let first = tier.first_of_switch(layout.link_of(&frame), frame.path);
        let choice =
            shortest(choices, start, frame.time, |choice| &links.links[tier.link_after(first, choice)]);
        let link = tier.link_after(first, choice);
        frame.path = tier.with_choice(frame.path, choice);
        if wait > Time::ZERO {
            // Cut-through onto a faster link must wait, or the frame would run out of bits.
            frame.time += wait;
            deferred.insert((frame.time, frame.tie), frame);
        } else {
            sent(frame, link, links.send(link, &frame).0);
        }
    }
    stage.deferred = deferred;
}

/// The choice whose link is free soonest from `now`. Among equals, that is the first from place `start` on, going round.
#[inline(always)]
fn shortest<'a>(choices: &[u16], start: usize, now: Time, link: impl Fn(u16) -> &'a FifoLink) -> u16 {
    /// So many are compared without a branch, since the first idle one comes at a random place.
    const AT_ONCE: usize = 4;
    let (mut best, mut soonest, mut place) = (choices[start], Time::NEVER, start);
    for seen in 1..=choices.len() {
        let (choice, free_at) = (choices[place], link(choices[place]).free_at.or_later(now));
        best = std::hint::select_unpredictable(free_at < soonest, choice, best);
        soonest = soonest.min(free_at);
        place = std::hint::select_unpredictable(place + 1 == choices.len(), 0, place + 1);
        if seen % AT_ONCE == 0 && seen < choices.len() && soonest == now {
            break;
        }
    }
    best
}
