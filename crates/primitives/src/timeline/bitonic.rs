//! Batcher's bitonic sort of 64-bit keys, with AVX-512. It has no branch that depends on single keys.

use bytemuck::must_cast as cast;
use std::arch::x86_64::*;

/// Eight keys.
type Vector = __m512i;
/// What is sorted within registers.
pub(super) type Block = [[u64; 8]; 8];

#[target_feature(enable = "avx512f")]
pub(super) fn sort(blocks: &mut [Block]) {
    for block in blocks.iter_mut() {
        *block = cast(sort_block(cast(*block)));
    }
    let mut run = 1;
    while run < blocks.len() {
        for pair in blocks.chunks_mut(2 * run).filter(|pair| pair.len() > run) {
            let (left, right) = pair.split_at_mut(run);
            merge(left, right);
        }
        run *= 2;
    }
}

/// Sorts one, two or four rows, for which a whole block would be mostly padding.
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn sort_few<const ROWS: usize>(keys: &mut [[u64; 8]]) {
    let mut rows: [Vector; ROWS] = std::array::from_fn(|row| cast(keys[row]));
    for row in &mut rows {
        *row = order_lanes(*row, _mm512_shuffle_epi32::<0b01_00_11_10>(*row), 0xaa);
        *row = order_lanes(*row, _mm512_permutex_epi64::<0b00_01_10_11>(*row), 0xcc);
        *row = order_lanes(*row, _mm512_shuffle_epi32::<0b01_00_11_10>(*row), 0xaa);
        *row = order_lanes(*row, reverse(*row), 0xf0);
        *row = order_lanes(*row, _mm512_permutex_epi64::<0b01_00_11_10>(*row), 0xcc);
        *row = order_lanes(*row, _mm512_shuffle_epi32::<0b01_00_11_10>(*row), 0xaa);
    }
    if ROWS > 1 {
        fold_rows::<1, _>(&mut rows);
        finish::<0, _>(&mut rows);
    }
    if ROWS > 2 {
        fold_rows::<2, _>(&mut rows);
        finish::<1, _>(&mut rows);
    }
    keys.iter_mut().zip(rows).for_each(|(keys, row)| *keys = cast(row));
}

/// Merges two sorted runs. They count as padded at their outer ends, so they may have any length.
#[inline]
#[target_feature(enable = "avx512f")]
fn merge(left: &mut [Block], right: &mut [Block]) {
    // Events come nearly in order, so runs mostly overlap only where they meet.
    let (least_right, greatest_left) = (right[0][0][0], left[left.len() - 1][7][7]);
    let in_place = left.iter().take_while(|block| block[7][7] <= least_right).count();
    let overlapping = right.iter().take_while(|block| block[0][0] < greatest_left).count();
    let (left, right) = (&mut left[in_place..], &mut right[..overlapping]);
    for (low, high) in left.iter_mut().rev().zip(right.iter_mut()) {
        for (low, high) in low.iter_mut().zip(high.iter_mut().rev()) {
            let (least, greatest) = order(cast(*low), reverse(cast(*high)));
            (*low, *high) = (cast(least), cast(reverse(greatest)));
        }
    }
    let mut stride = left.len().max(right.len()).next_power_of_two() / 2;
    while stride > 0 {
        for group in left.rchunks_mut(2 * stride).filter(|group| group.len() > stride) {
            let (low, high) = group.split_at_mut(group.len() - stride);
            order_blocks(low, &mut high[stride - low.len()..]);
        }
        for group in right.chunks_mut(2 * stride).filter(|group| group.len() > stride) {
            let (low, high) = group.split_at_mut(stride);
            order_blocks(low, high);
        }
        stride /= 2;
    }
    for side in [left, right] {
        for block in side {
            let mut rows: [Vector; 8] = cast(*block);
            order_rows::<4, _>(&mut rows);
            finish::<2, _>(&mut rows);
            *block = cast(rows);
        }
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn order_blocks(low: &mut [Block], high: &mut [Block]) {
    for (low, high) in low.iter_mut().zip(high) {
        for (low, high) in low.iter_mut().zip(high) {
            let (least, greatest) = order(cast(*low), cast(*high));
            (*low, *high) = (cast(least), cast(greatest));
        }
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn sort_block(mut rows: [Vector; 8]) -> [Vector; 8] {
    macro_rules! network {
        ($($low:literal $high:literal),*) => { $((rows[$low], rows[$high]) = order(rows[$low], rows[$high]);)* };
    }
    // Sorts each column; three perfect shuffles then make rows of the columns.
    network!(0 1, 2 3, 4 5, 6 7, 0 2, 1 3, 4 6, 5 7, 1 2, 5 6, 0 4, 1 5, 2 6, 3 7, 2 4, 3 5, 1 2, 3 4, 5 6);
    let halves: [Vector; 2] = cast([[0u64, 8, 1, 9, 2, 10, 3, 11], [4, 12, 5, 13, 6, 14, 7, 15]]);
    for _ in 0..3 {
        let before = rows;
        for (index, row) in rows.iter_mut().enumerate() {
            *row = _mm512_permutex2var_epi64(before[index / 2], halves[index % 2], before[index / 2 + 4]);
        }
    }
    fold_rows::<1, _>(&mut rows);
    finish::<0, _>(&mut rows);
    fold_rows::<2, _>(&mut rows);
    finish::<1, _>(&mut rows);
    fold_rows::<4, _>(&mut rows);
    finish::<2, _>(&mut rows);
    rows
}

/// Makes two bitonic runs, the first wholly below the second, of each two sorted runs of `RUN` rows.
#[inline]
#[target_feature(enable = "avx512f")]
fn fold_rows<const RUN: usize, const ROWS: usize>(rows: &mut [Vector; ROWS]) {
    let before = *rows;
    for pair in 0..ROWS / 2 {
        let low = pair + pair / RUN * RUN;
        (rows[low], rows[low + RUN]) = order(before[low], reverse(before[low ^ (2 * RUN - 1)]));
    }
}

/// Sorts each bitonic run of 2^`LEVELS` rows.
#[inline]
#[target_feature(enable = "avx512f")]
fn finish<const LEVELS: usize, const ROWS: usize>(rows: &mut [Vector; ROWS]) {
    if LEVELS > 1 {
        order_rows::<2, _>(rows);
    }
    if LEVELS > 0 {
        order_rows::<1, _>(rows);
    }
    for row in rows {
        *row = order_lanes(*row, _mm512_shuffle_i64x2::<0b01_00_11_10>(*row, *row), 0xf0);
        *row = order_lanes(*row, _mm512_permutex_epi64::<0b01_00_11_10>(*row), 0xcc);
        *row = order_lanes(*row, _mm512_shuffle_epi32::<0b01_00_11_10>(*row), 0xaa);
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn order_rows<const STRIDE: usize, const ROWS: usize>(rows: &mut [Vector; ROWS]) {
    for pair in 0..ROWS / 2 {
        let low = pair + pair / STRIDE * STRIDE;
        (rows[low], rows[low + STRIDE]) = order(rows[low], rows[low + STRIDE]);
    }
}

/// The greater of each lane and its partner in the lanes of `high`, and the lesser in the others.
#[inline]
#[target_feature(enable = "avx512f")]
fn order_lanes(row: Vector, partners: Vector, high: __mmask8) -> Vector {
    _mm512_mask_max_epu64(_mm512_min_epu64(row, partners), high, row, partners)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn order(a: Vector, b: Vector) -> (Vector, Vector) {
    (_mm512_min_epu64(a, b), _mm512_max_epu64(a, b))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn reverse(row: Vector) -> Vector {
    _mm512_permutexvar_epi64(cast([7u64, 6, 5, 4, 3, 2, 1, 0]), row)
}
