//! Copies departures for another core. `docs/performance.md` has the gain that earns the `unsafe` here.
#![allow(unsafe_code)]

use primitives::Delivery;

/// Fewer departures do not repay the fence, and reach the other core sooner through the caches.
const LEAST_STREAMED: usize = 32;

/// Adds `frames` to a `batch` whose memory another core read last. A plain store would first have to take each cache
/// line from that core, which a streaming store does not.
#[inline]
pub(super) fn extend(batch: &mut Vec<Delivery>, frames: &[Delivery]) {
    if frames.len() < LEAST_STREAMED || !cfg!(target_arch = "x86_64") {
        return batch.extend_from_slice(frames);
    }
    batch.reserve(frames.len());
    #[cfg(target_arch = "x86_64")]
    // SAFETY: there is room for `frames`, whose size and alignment are multiples of 16 bytes. The fence orders the
    // stores before any that publishes the batch. It is assembly, as Rust may not read a record's padding as a number.
    unsafe {
        std::arch::asm!(
            "2: sub {left}, 16",
            "movaps {word}, [{from}]",
            "movntps [{to}], {word}",
            "lea {from}, [{from} + 16]",
            "lea {to}, [{to} + 16]",
            "jnz 2b",
            "sfence",
            left = inout(reg) size_of_val(frames) => _,
            from = inout(reg) frames.as_ptr() => _,
            to = inout(reg) batch.spare_capacity_mut().as_mut_ptr() => _,
            word = out(xmm_reg) _,
            options(nostack),
        );
        batch.set_len(batch.len() + frames.len());
    }
}

const _: () = assert!(align_of::<Delivery>().is_multiple_of(16));

#[cfg(test)]
mod tests {
    use super::*;
    use primitives::Time;

    #[test]
    fn adds_runs_of_any_length_whole() {
        let frames: Vec<_> = (0..300)
            .map(|at| Delivery { start: Time::from_ps(at), channel: at as u16, ..Delivery::default() })
            .collect();
        let mut batch = Vec::new();
        [0..0, 0..3, 3..35, 35..300].into_iter().for_each(|run| extend(&mut batch, &frames[run]));
        assert_eq!(batch, frames);
    }
}
