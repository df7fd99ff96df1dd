//! The values of `--cores` and `--placement`.

use crate::placement::{Group, inherited};
pub(crate) use crate::placement::{Placed, spare};

/// The size of the C library's CPU set, past which no thread can be pinned.
const MOST_CORES: usize = 1024;

/// CPUs that this process may run on, in the order given. One that is named twice gets two groups of ports, which take turns.
#[derive(Clone, Debug)]
pub(crate) struct List(pub(crate) Vec<usize>);

/// Reads numbers and ranges, such as `0,2-5`, and checks each core.
pub(crate) fn parse(text: &str) -> Result<List, String> {
    list(text)?.into_iter().map(usable).collect::<Result<_, _>>().map(List)
}

/// Reads `ingress=0,fabric=1,egress=1,io=2-3` in any order, and checks each core. `io` may be left out, or repeat.
pub(crate) fn parse_group(text: &str) -> Result<Placed, String> {
    const STAGES: [&str; 3] = ["ingress", "fabric", "egress"];
    let fault = |problem: String| {
        format!(
            "{problem}; give each stage one CPU, as in ingress=0,fabric=1,egress=1, and I/O workers theirs, as in io=2-3,io=6"
        )
    };
    let mut io = Vec::new();
    let mut cores = [None; 3];
    for item in text.split(',') {
        let (name, core) = item.split_once('=').unwrap_or((item, ""));
        let name = name.trim();
        if name == "io" {
            io.extend(parse(core)?.0);
            continue;
        }
        let stage = STAGES.iter().position(|&stage| stage == name);
        let stage = stage.ok_or_else(|| fault(format!("there is no stage {name:?}")))?;
        let core = core.trim().parse().map_err(|_| fault(format!("{name} has no CPU number")))?;
        if cores[stage].replace(usable(core)?).is_some() {
            return Err(fault(format!("{name} is named twice")));
        }
    }
    let core = |stage: usize| cores[stage].ok_or_else(|| fault(format!("{} is missing", STAGES[stage])));
    Ok(Placed { model: Group::new(core(0)?, core(1)?, core(2)?), io })
}

fn list(text: &str) -> Result<Vec<usize>, String> {
    let mut cores = Vec::new();
    for item in text.split(',') {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let [Ok(first), Ok(last)] = [first, last].map(|number| number.trim().parse::<usize>()) else {
            return Err("write CPU numbers and ranges, as in 1, 0,1 or 2-9".into());
        };
        if first > last {
            return Err(format!("the range runs backwards; write {last}-{first}"));
        }
        if last >= MOST_CORES {
            return Err(absent(last));
        }
        cores.extend(first..=last);
        if cores.len() > MOST_CORES {
            return Err(format!("name at most {MOST_CORES} cores"));
        }
    }
    Ok(cores)
}

/// Tries it on a spare thread, because isolated cores are missing from the affinity that a process inherits.
fn usable(id: usize) -> Result<usize, String> {
    let pin = move || core_affinity::set_for_current(core_affinity::CoreId { id });
    if id < MOST_CORES && std::thread::spawn(pin).join().unwrap_or(false) { Ok(id) } else { Err(absent(id)) }
}

fn absent(core: usize) -> String {
    format!(
        "there is no core {core} for this process; choose among {}",
        scenario::input::ranges(&inherited())
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn lists_and_ranges_keep_their_order_and_repeats() {
        assert_eq!(super::list("7, 2-4,2").unwrap(), [7, 2, 3, 4, 2]);
    }
}
