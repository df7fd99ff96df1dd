//! The workers' cores, and their clock.

use crate::doctor::host::{Host, write};
use crate::doctor::{Finding, Status};
use scenario::input::ranges;

const CPUS: &str = "/sys/devices/system/cpu";
const CLOCKS: &str = "/sys/devices/system/clocksource/clocksource0/available_clocksource";

pub(crate) fn check(host: &Host, cores: &[usize]) -> Vec<Finding> {
    let mut cores = cores.to_vec();
    cores.sort_unstable();
    cores.dedup();
    if let Some(online) = host.cpus(&format!("{CPUS}/online"))
        && let Some(absent) = cores.iter().find(|core| !online.contains(core))
    {
        let finding = Finding::new("cores", Status::Problem, format!("core {absent} is not online"));
        return vec![finding.fix(format!("choose among {}", ranges(&online)), []), tsc(host)];
    }
    let isolated = host.cpus(&format!("{CPUS}/isolated")).unwrap_or_default();
    vec![
        isolation(host, &cores, &isolated),
        siblings(host, &cores, &isolated),
        governor(host, &cores),
        tsc(host),
    ]
}

fn isolation(host: &Host, cores: &[usize], isolated: &[usize]) -> Finding {
    let shared: Vec<_> = cores.iter().copied().filter(|core| !isolated.contains(core)).collect();
    if shared.is_empty() {
        return Finding::new("isolation", Status::Ok, format!("core {} is isolated", ranges(cores)));
    }
    let detail = format!("other tasks may run on core {}, and make frames late", ranges(&shared));
    let finding = Finding::new("isolation", Status::Warning, detail);
    if shared.contains(&0) {
        return finding.fix("leave core 0 to the system, and name others with --cores", []);
    }
    let mut all = [isolated, &shared].concat();
    all.sort_unstable();
    let list = ranges(&all);
    let parameters = format!("isolcpus={list} nohz_full={list} rcu_nocbs={list}");
    finding.fix("isolate it, and then name it with --cores:", host.boot_with("cores", &parameters))
}

fn siblings(host: &Host, cores: &[usize], isolated: &[usize]) -> Finding {
    let mut busy = Vec::new();
    for &core in cores {
        let threads =
            host.cpus(&format!("{CPUS}/cpu{core}/topology/thread_siblings_list")).unwrap_or_default();
        for sibling in threads.into_iter().filter(|&thread| thread != core) {
            if cores.contains(&sibling) || sibling == 0 {
                let detail = format!(
                    "cores {core} and {sibling} are threads of one physical core, and both have work"
                );
                return Finding::new("siblings", Status::Warning, detail).fix(
                    "give each worker a physical core of its own; this lists them:",
                    ["lscpu --extended=CPU,CORE,NODE".into()],
                );
            }
            busy.extend((!isolated.contains(&sibling)).then_some(sibling));
        }
    }
    if busy.is_empty() {
        return Finding::new("siblings", Status::Ok, "no worker shares its physical core");
    }
    busy.sort_unstable();
    let commands = busy.iter().map(|sibling| write("0", &format!("{CPUS}/cpu{sibling}/online")));
    Finding::new(
        "siblings",
        Status::Warning,
        format!("core {} shares a physical core with a worker", ranges(&busy)),
    )
    .fix("take it offline:", commands)
}

fn governor(host: &Host, cores: &[usize]) -> Finding {
    let file = |core: usize| format!("{CPUS}/cpu{core}/cpufreq/scaling_governor");
    let known: Vec<_> = cores.iter().filter_map(|&core| Some((core, host.text(&file(core))?))).collect();
    let slow: Vec<_> = known.iter().filter(|(_, governor)| governor != "performance").collect();
    match slow.first() {
        None if known.is_empty() => {
            Finding::new("governor", Status::Ok, "the kernel does not scale the frequency")
        }
        None => Finding::new("governor", Status::Ok, "is performance"),
        Some((core, governor)) => {
            Finding::new("governor", Status::Warning, format!("is {governor} on core {core}")).fix(
                "hold the frequency up:",
                slow.iter().map(|(core, _)| write("performance", &file(*core))),
            )
        }
    }
}

fn tsc(host: &Host) -> Finding {
    // Only x86 has this field, and only its counter has ever varied.
    let Some(flags) = host.field("/proc/cpuinfo", "flags") else {
        return Finding::new("tsc", Status::Ok, "this processor's counter has a fixed rate");
    };
    let has = |text: &str, word| text.split_whitespace().any(|own| own == word);
    if let Some(flag) = ["constant_tsc", "nonstop_tsc"].into_iter().find(|flag| !has(&flags, *flag)) {
        return Finding::new(
            "tsc",
            Status::Warning,
            format!("the processor lacks {flag}, so live times may drift"),
        )
        .fix("in a virtual machine, pass the flag on, as with QEMU's -cpu host,+invtsc", []);
    }
    if host.text(CLOCKS).is_some_and(|clocks| !has(&clocks, "tsc")) {
        return Finding::new(
            "tsc",
            Status::Warning,
            "the kernel does not trust it, so cores may disagree on the time",
        )
        .fix(
            "use one core, or update the firmware; this gives the reason:",
            ["sudo dmesg | grep -i tsc".into()],
        );
    }
    Finding::new("tsc", Status::Ok, "has a fixed rate and never stops")
}
