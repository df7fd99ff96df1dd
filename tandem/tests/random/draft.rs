//! A scenario while it is being drawn.

use rand::distr::uniform::{SampleRange, SampleUniform};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::fmt::{Display, Write};

pub(crate) struct Draft {
    random: Xoshiro256PlusPlus,
    pub(crate) text: String,
    /// The files that the text names, with their contents.
    pub(crate) files: Vec<(String, Vec<u8>)>,
    pub(crate) mtu: u64,
    /// The time of an MTU at the port rate, in picoseconds. Other times are drawn in these, so every run is short.
    pub(crate) frame_time: u64,
    pub(crate) duration: u64,
    pub(crate) gbps: u64,
    pub(crate) ports: u64,
    pub(crate) is_link: bool,
    /// Whether some delay is next to nothing, so that the run may take very many windows.
    pub(crate) has_short_windows: bool,
    /// The classes that carry traffic.
    pub(crate) classes: Vec<u64>,
}

impl Draft {
    /// The scenario of `seed`.
    pub(crate) fn of(seed: u64) -> Self {
        let mut draft = Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            text: String::new(),
            files: Vec::new(),
            mtu: 0,
            frame_time: 0,
            duration: 0,
            gbps: 0,
            ports: 0,
            is_link: false,
            has_short_windows: false,
            classes: Vec::new(),
        };
        draft.run(seed);
        draft.fabric();
        draft.schedulers();
        draft.workload();
        draft
    }

    fn run(&mut self, seed: u64) {
        self.mtu = self.pick(&[1518, 1522, 1522, 2048, 9000, 256]);
        self.gbps = self.pick(&[1, 10, 100, 100, 400]);
        self.frame_time = self.mtu * 8_000 / self.gbps;
        self.duration = self.frame_time * self.draw(4..40);
        self.classes = self.some_of(8, 3);
        self.key("seed", seed);
        self.key("mtu", self.mtu);
        if self.chance(0.88) {
            self.time("duration", self.duration);
        }
        if self.chance(0.3) {
            self.time("warmup", self.duration / 4);
        }
    }

    pub(crate) fn has_duration(&self) -> bool {
        self.text.contains("\nduration =")
    }

    pub(crate) fn draw<T: SampleUniform>(&mut self, range: impl SampleRange<T>) -> T {
        self.random.random_range(range)
    }

    pub(crate) fn chance(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.draw(0..choices.len())].clone()
    }

    /// From one to `most` different numbers below `count`, in rising order.
    pub(crate) fn some_of(&mut self, count: u64, most: u64) -> Vec<u64> {
        let mut numbers: Vec<u64> = (0..self.draw(1..=most)).map(|_| self.draw(0..count)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }

    pub(crate) fn class(&mut self) -> u64 {
        self.pick(&self.classes.clone())
    }

    pub(crate) fn section(&mut self, header: &str) {
        writeln!(self.text, "\n{header}").unwrap();
    }

    pub(crate) fn key(&mut self, key: &str, value: impl Display) {
        writeln!(self.text, "{key} = {value}").unwrap();
    }

    pub(crate) fn word(&mut self, key: &str, word: impl Display) {
        self.key(key, format_args!("'{word}'"));
    }

    pub(crate) fn time(&mut self, key: &str, picoseconds: u64) {
        self.word(key, format_args!("{picoseconds}ps"));
    }

    /// Gives `key` one of `choices`.
    pub(crate) fn choose<T: Clone + Display>(&mut self, key: &str, choices: &[T]) -> T {
        let choice = self.pick(choices);
        self.word(key, &choice);
        choice
    }

    /// Does so with this `chance`, and otherwise leaves the key at its default.
    pub(crate) fn maybe<T: Clone + Display>(&mut self, chance: f64, key: &str, choices: &[T]) {
        if self.chance(chance) {
            self.choose(key, choices);
        }
    }

    /// Adds a file, and gives its name.
    pub(crate) fn file(&mut self, extension: &str, contents: impl Into<Vec<u8>>) -> String {
        let name = format!("{}.{extension}", self.files.len());
        self.files.push((name.clone(), contents.into()));
        name
    }
}
