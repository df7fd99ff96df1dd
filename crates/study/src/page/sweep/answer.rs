//! A sweep in a few sentences.

use super::{Measure, P99, Sweep, THROUGHPUT};
use crate::page::{SATURATION, Verdict, count};
use crate::{Found, Point, Search};

impl<'a> Sweep<'a> {
    pub(super) fn findings(&self) -> Vec<String> {
        let findings = match self.plan.search.as_ref().zip(self.highest()) {
            Some((search, highest)) => self.of_search(search, highest),
            None => [self.trend(), self.contrast(), self.saturation()].into_iter().flatten().collect(),
        };
        if findings.is_empty() { vec!["No run has measured a latency.".into()] } else { findings }
    }

    fn point_name(&self, point: Point) -> String {
        self.label(point.index, |_| true)
    }

    fn is_ordered(&self) -> bool {
        self.across.is_some_and(|axis| self.plan.vary[axis].quantities().is_some())
    }

    /// How the first curve runs, short of saturation if it has two points there.
    fn trend(&self) -> Option<String> {
        let measured = self.places.iter().map(|&place| (place, self.point(0, place)));
        let all: Vec<_> = measured.filter(|(_, point)| P99.of(*point).is_some()).collect();
        let stable: Vec<_> = all.iter().copied().filter(|(_, point)| !point.is_saturated()).collect();
        let curve =
            if self.curves.len() > 1 { format!(" with {}", self.curve_name(0)) } else { String::new() };
        match if stable.len() > 1 { &stable[..] } else { &all[..] } {
            [(_, only)] => {
                let at = if self.plan.vary.is_empty() {
                    String::new()
                } else {
                    format!(" at {}", self.point_name(*only))
                };
                Some(format!(
                    "Throughput{at} is {}, and p99 latency is {}.",
                    THROUGHPUT.show(*only),
                    P99.show(*only)
                ))
            }
            [(from, first), .., (to, last)] if self.is_ordered() => Some(format!(
                "From {} to {}{curve}, p99 latency goes from {} to {}, and throughput from {} to {}.",
                self.place_name(*from),
                self.plan.vary[self.across?].values[*to],
                P99.show(*first),
                P99.show(*last),
                THROUGHPUT.show(*first),
                THROUGHPUT.show(*last),
            )),
            _ => None,
        }
    }

    /// The best and the worst of the alternatives, and whether the seeds tell them apart.
    fn contrast(&self) -> Option<String> {
        let (place, is_ordered) = (self.focus(), self.is_ordered());
        let (best, worst) = match is_ordered {
            true => extremes(self.curves.iter().map(|&curve| self.point(curve, place)), P99)?,
            false => extremes(self.results.points(), P99)?,
        };
        let name =
            |point: Point| if is_ordered { self.curve_name(point.index) } else { self.point_name(point) };
        let lead = if is_ordered {
            format!("At {}, p99 latency", self.place_name(place))
        } else {
            "The p99 latency".into()
        };
        if P99.of(best)?.mean == P99.of(worst)?.mean {
            return (best.index != worst.index)
                .then(|| format!("{lead} is {} with every setting.", P99.show(best)));
        }
        Some(format!(
            "{lead} is lowest with {} ({}) and highest with {} ({}).{}",
            name(best),
            P99.show(best),
            name(worst),
            P99.show(worst),
            gap(worst, best, P99),
        ))
    }

    fn saturation(&self) -> Option<String> {
        let points = self
            .places
            .iter()
            .flat_map(|&place| self.curves.iter().map(move |&curve| self.point(curve, place)));
        let mut saturated = points.filter(|point| point.is_saturated());
        let (first, all) = (saturated.next()?, self.plan.points());
        let which = match saturated.count() + 1 {
            _ if all == 1 => "It is saturated".into(),
            1 => format!("The point at {} is saturated", self.point_name(first)),
            some => format!("{some} of {all} points are saturated, the first at {}", self.point_name(first)),
        };
        Some(format!("{which}: {SATURATION}."))
    }

    fn of_search(&self, search: &Search, highest: Measure) -> Vec<String> {
        let (key, values) = (search.over.name(), &search.over.values);
        let lead = format!("The highest {key} with {}", search.target());
        let found = extremes(self.results.points(), highest).map(|(worst, best)| {
            if highest.of(worst).map(|worst| worst.mean) == highest.of(best).map(|best| best.mean) {
                return format!("{lead} is {}.", highest.show(best));
            }
            let [most, least] =
                [best, worst].map(|point| format!("{} with {}", highest.show(point), self.point_name(point)));
            format!("{lead} ranges from {least} to {most}.{}", gap(best, worst, highest))
        });
        let ended = |how| {
            let points =
                self.results.points().filter(|point| point.runs().any(|run| run.found == Some(how))).count();
            (points > 0).then(|| count(points, "point"))
        };
        let none = ended(Found::None).map(|at| {
            format!("At {at}, even {key} = {} missed {} with some seed.", values[0], search.target())
        });
        let top = ended(Found::Top).map(|at| {
            format!(
                "At {at}, even {key} = {} met the target with some seed, so the limit may be higher.",
                values[values.len() - 1]
            )
        });
        [found, none, top].into_iter().flatten().collect()
    }

    pub(super) fn verdict(&self) -> Verdict {
        let (runs, seeds) = (self.plan.runs(), self.plan.seeds);
        let (missing, failed) = (self.results.missing().len(), self.results.failed().len());
        if missing + failed > 0 {
            let reason = format!(
                "of {}, {missing} missing and {failed} failed. The figures leave them out.",
                count(runs, "run")
            );
            return Verdict { sound: false, word: "Incomplete", reason };
        }
        let size = format!(
            "{} in virtual time, {} × {}.",
            count(runs, "run"),
            count(self.plan.points(), "point"),
            count(seeds, "seed")
        );
        let reason = match seeds {
            1 => format!("{size} One seed gives no intervals; --seeds 10 would."),
            _ => format!("{size} Each ± is a 95 % interval."),
        };
        Verdict { sound: true, word: "Complete", reason }
    }
}

/// The points with the least and the greatest mean.
fn extremes<'a>(points: impl Iterator<Item = Point<'a>>, measure: Measure) -> Option<(Point<'a>, Point<'a>)> {
    let mut means: Vec<_> = points.filter_map(|point| Some((measure.of(point)?.mean, point))).collect();
    means.sort_by(|a, b| a.0.total_cmp(&b.0));
    Some((means.first()?.1, means.last()?.1))
}

fn gap(greater: Point, less: Point, measure: Measure) -> String {
    let sentence = |gap: crate::Estimate| {
        let reading = if gap.is_clear() { "" } else { ", which may be chance" };
        format!(" Seed by seed, the difference is {}{reading}.", gap.show(measure.unit))
    };
    greater.minus(less, measure.column).filter(|gap| gap.margin.is_some()).map(sentence).unwrap_or_default()
}
