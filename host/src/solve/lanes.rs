//! Vector lanes, chosen when the program runs.
//!
//! Kernels are plain loops over small arrays, compiled once for each instruction set. They use no fused
//! multiply-add and no reordered sum, so every instruction set rounds alike.

use crate::vector::Xyz;

/// A point in space, padded to fill a vector register.
pub(super) type Lane = [f64; 4];

#[inline(always)]
pub(super) fn widen([x, y, z]: Xyz) -> Lane {
    [x, y, z, 0.0]
}

#[inline(always)]
pub(super) fn narrow([x, y, z, _]: Lane) -> Xyz {
    [x, y, z]
}

/// The `FnOnce` bound matters: a closure of any other kind is called through a shim that is not inlined, and so
/// keeps the baseline instructions.
#[inline(always)]
pub(super) fn widest<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// Runs `$body` with the widest instructions that this processor has, and with `$order` bound to the orders
/// `$orders`. Bicubics get a copy of their own, in which the loops unroll.
///
/// Whatever `$body` calls must be `#[inline(always)]` to share its instructions.
macro_rules! vectorised {
    ($orders:expr, |$order:ident| $body:expr) => {
        $crate::solve::lanes::widest(
            #[inline(always)]
            || match $orders {
                [4, 4] => {
                    let $order = [4, 4];
                    $body
                }
                $order => $body,
            },
        )
    };
}
pub(super) use vectorised;
