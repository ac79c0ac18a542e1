//! The element types and instruction sets that tiles are made of.

use bytemuck::{Pod, Zeroable, bytes_of};
use ot_core::Real;
use pulp::Simd;

/// An instruction set, with the registers that sixteen numbers take in it.
pub(crate) trait Isa: Simd {
    type Singles: Pod + AsRef<[Self::f32s]> + AsMut<[Self::f32s]>;
    type Doubles: Pod + AsRef<[Self::f64s]> + AsMut<[Self::f64s]>;
}

macro_rules! isa {
    ($token:ty, $singles:literal, $doubles:literal) => {
        impl Isa for $token {
            type Singles = [<$token as Simd>::f32s; $singles];
            type Doubles = [<$token as Simd>::f64s; $doubles];
        }
    };
}

isa!(pulp::Scalar, 16, 16);
#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V4, 1, 2);
#[cfg(target_arch = "x86_64")]
isa!(pulp::x86::V3, 2, 4);
#[cfg(target_arch = "aarch64")]
isa!(pulp::aarch64::Neon, 4, 8);

/// `f32` or `f64`, with its operations on one register.
pub(crate) trait Lane: Real + Pod + Default {
    type Register<S: Isa>: Pod;
    type Registers<S: Isa>: Pod + AsRef<[Self::Register<S>]> + AsMut<[Self::Register<S>]>;

    fn splat<S: Isa>(simd: S, x: Self) -> Self::Register<S>;
    fn plus<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn minus<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn times<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn over<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn lesser<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn greater<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> Self::Register<S>;
    fn magnitude<S: Isa>(simd: S, x: Self::Register<S>) -> Self::Register<S>;
    fn root<S: Isa>(simd: S, x: Self::Register<S>) -> Self::Register<S>;
    fn fused<S: Isa>(simd: S, xyz: [Self::Register<S>; 3]) -> Self::Register<S>;
    /// `if x > y { z } else { 0 }`.
    fn where_above<S: Isa>(simd: S, xyz: [Self::Register<S>; 3]) -> Self::Register<S>;
    fn any_at_most<S: Isa>(simd: S, x: Self::Register<S>, y: Self::Register<S>) -> bool;
    fn total<S: Isa>(simd: S, x: Self::Register<S>) -> Self;
    fn least<S: Isa>(simd: S, x: Self::Register<S>) -> Self;
}

macro_rules! lane {
    ($t:ty, $register:ident, $registers:ident;
     binary: $($binary:ident = $binary_op:ident),*; unary: $($unary:ident = $unary_op:ident),*;
     reduce: $($reduce:ident = $reduce_op:ident),*;
     $splat:ident, $fused:ident, $above:ident, $at_most:ident, $select:ident) => {
        impl Lane for $t {
            type Register<S: Isa> = S::$register;
            type Registers<S: Isa> = S::$registers;

            $(#[inline(always)]
            fn $binary<S: Isa>(simd: S, x: S::$register, y: S::$register) -> S::$register {
                simd.$binary_op(x, y)
            })*
            $(#[inline(always)]
            fn $unary<S: Isa>(simd: S, x: S::$register) -> S::$register {
                simd.$unary_op(x)
            })*
            $(#[inline(always)]
            fn $reduce<S: Isa>(simd: S, x: S::$register) -> Self {
                simd.$reduce_op(x)
            })*
            #[inline(always)]
            fn splat<S: Isa>(simd: S, x: Self) -> S::$register {
                simd.$splat(x)
            }
            #[inline(always)]
            fn fused<S: Isa>(simd: S, [x, y, z]: [S::$register; 3]) -> S::$register {
                simd.$fused(x, y, z)
            }
            #[inline(always)]
            fn where_above<S: Isa>(simd: S, [x, y, z]: [S::$register; 3]) -> S::$register {
                simd.$select(simd.$above(x, y), z, Zeroable::zeroed())
            }
            #[inline(always)]
            fn any_at_most<S: Isa>(simd: S, x: S::$register, y: S::$register) -> bool {
                let masks = [simd.$at_most(x, y), Zeroable::zeroed()];
                bytes_of(&masks[0]) != bytes_of(&masks[1])
            }
        }
    };
}

lane!(f32, f32s, Singles;
    binary: plus = add_f32s, minus = sub_f32s, times = mul_f32s, over = div_f32s,
        lesser = min_f32s, greater = max_f32s;
    unary: magnitude = abs_f32s, root = sqrt_f32s;
    reduce: total = reduce_sum_f32s, least = reduce_min_f32s;
    splat_f32s, mul_add_e_f32s, greater_than_f32s, less_than_or_equal_f32s, select_f32s);
lane!(f64, f64s, Doubles;
    binary: plus = add_f64s, minus = sub_f64s, times = mul_f64s, over = div_f64s,
        lesser = min_f64s, greater = max_f64s;
    unary: magnitude = abs_f64s, root = sqrt_f64s;
    reduce: total = reduce_sum_f64s, least = reduce_min_f64s;
    splat_f64s, mul_add_e_f64s, greater_than_f64s, less_than_or_equal_f64s, select_f64s);
