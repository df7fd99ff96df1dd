//! Colours that readers with any common colour blindness can tell apart.

/// Okabe and Ito's palette, with the yellow, which is faint on white, last.
const COLOURS: [&str; 8] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#f0e442"];

/// From pale yellow through teal to dark blue. Lightness falls all the way, so it also reads in grey.
const RAMP: [[f64; 3]; 4] =
    [[250.0, 240.0, 170.0], [110.0, 195.0, 165.0], [35.0, 120.0, 175.0], [20.0, 25.0, 90.0]];

/// The colour of series `index`. They repeat after eight.
pub fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

/// The colour of a share from 0 (pale) to 1 (dark).
pub fn shade(share: f64) -> String {
    let place = if share > 0.0 { share.min(1.0) * (RAMP.len() - 1) as f64 } else { 0.0 };
    let stop = (place as usize).min(RAMP.len() - 2);
    let (from, to, part) = (RAMP[stop], RAMP[stop + 1], place - stop as f64);
    let [red, green, blue] =
        [0, 1, 2].map(|channel| (from[channel] + (to[channel] - from[channel]) * part) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
