//! Sixteen numbers in registers.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Zeroable, cast};

use super::lane::{Isa, Lane};

/// The numbers in a tile. Rows are padded to a multiple of this.
pub(crate) const WIDTH: usize = 16;

/// The number of tiles that `len` numbers take.
pub(crate) fn tiles_for(len: usize) -> usize {
    len.div_ceil(WIDTH)
}

/// `values` as whole tiles, the last filled up with `fill`.
pub(crate) fn padded<T: Lane>(
    values: impl ExactSizeIterator<Item = f64>,
    fill: f64,
) -> Vec<[T; WIDTH]> {
    let mut tiles = vec![[T::narrow(fill); WIDTH]; tiles_for(values.len())];
    tiles.as_flattened_mut().iter_mut().zip(values).for_each(|(to, from)| *to = T::narrow(from));
    tiles
}

/// [`WIDTH`] numbers, with elementwise arithmetic.
#[derive(Clone, Copy)]
pub(crate) struct Tile<S: Isa, T: Lane> {
    pub(super) simd: S,
    registers: T::Registers<S>,
}

macro_rules! elementwise {
    ($($visibility:vis fn $name:ident = $operation:ident;)*) => {$(
        #[inline(always)]
        $visibility fn $name(mut self, other: Self) -> Self {
            for (x, y) in self.registers.as_mut().iter_mut().zip(other.registers.as_ref()) {
                *x = T::$operation(self.simd, *x, *y);
            }
            self
        }
    )*};
}

impl<S: Isa, T: Lane> Tile<S, T> {
    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[T; WIDTH]) -> Self {
        Self { simd, registers: cast(*values) }
    }

    /// Loads `values` of another precision.
    #[inline(always)]
    pub(crate) fn converted<U: Lane>(simd: S, values: &[U; WIDTH]) -> Self {
        let mut converted = [T::zero(); WIDTH];
        for k in 0..WIDTH {
            converted[k] = T::narrow(values[k].widen());
        }
        Self::load(simd, &converted)
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: T) -> Self {
        let mut registers = T::Registers::<S>::zeroed();
        registers.as_mut().fill(T::splat(simd, value));
        Self { simd, registers }
    }

    /// A tile of `value`, rounded to `T`.
    #[inline(always)]
    pub(crate) fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, T::narrow(value))
    }

    #[inline(always)]
    pub(crate) fn values(self) -> [T; WIDTH] {
        cast(self.registers)
    }

    #[inline(always)]
    pub(super) fn map(mut self, map: impl Fn(T::Register<S>) -> T::Register<S>) -> Self {
        for x in self.registers.as_mut() {
            *x = map(*x);
        }
        self
    }

    elementwise! {
        pub(crate) fn min = lesser;
        pub(crate) fn max = greater;
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.map(
            #[inline(always)]
            |x| T::magnitude(self.simd, x),
        )
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        self.map(
            #[inline(always)]
            |x| T::root(self.simd, x),
        )
    }

    /// `self · factor + term`, fused where the instruction set can.
    #[inline(always)]
    pub(crate) fn mul_add(mut self, factor: Self, term: Self) -> Self {
        for (k, x) in self.registers.as_mut().iter_mut().enumerate() {
            *x =
                T::fused(self.simd, [*x, factor.registers.as_ref()[k], term.registers.as_ref()[k]]);
        }
        self
    }

    /// `self` where `test > bound`, and zero elsewhere, even where `self` is not finite.
    #[inline(always)]
    pub(crate) fn where_above(mut self, test: Self, bound: Self) -> Self {
        for (k, x) in self.registers.as_mut().iter_mut().enumerate() {
            let (test, bound) = (test.registers.as_ref()[k], bound.registers.as_ref()[k]);
            *x = T::where_above(self.simd, [test, bound, *x]);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn any_at_most(self, bound: T) -> bool {
        T::any_at_most(self.simd, self.least_register(), T::splat(self.simd, bound))
    }

    /// Bit k says whether number k is at most `bound`.
    #[inline(always)]
    pub(crate) fn bits_at_most(self, bound: T) -> Bits {
        let mut bits = 0;
        for (k, value) in self.values().into_iter().enumerate() {
            bits |= u32::from(value <= bound) << k;
        }
        Bits(bits)
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        let mut total = self.registers.as_ref()[0];
        for x in &self.registers.as_ref()[1..] {
            total = T::plus(self.simd, total, *x);
        }
        T::total(self.simd, total).widen()
    }

    #[inline(always)]
    pub(crate) fn least(self) -> T {
        T::least(self.simd, self.least_register())
    }

    #[inline(always)]
    pub(crate) fn greatest(self) -> T {
        -(Self::of(self.simd, 0.0) - self).least()
    }

    #[inline(always)]
    fn least_register(self) -> T::Register<S> {
        let mut least = self.registers.as_ref()[0];
        for x in &self.registers.as_ref()[1..] {
            least = T::lesser(self.simd, least, *x);
        }
        least
    }
}

impl<S: Isa, T: Lane> Add for Tile<S, T> {
    type Output = Self;
    elementwise! { fn add = plus; }
}

impl<S: Isa, T: Lane> Sub for Tile<S, T> {
    type Output = Self;
    elementwise! { fn sub = minus; }
}

impl<S: Isa, T: Lane> Mul for Tile<S, T> {
    type Output = Self;
    elementwise! { fn mul = times; }
}

impl<S: Isa, T: Lane> Div for Tile<S, T> {
    type Output = Self;
    elementwise! { fn div = over; }
}

/// A running dot product in a single register, so that many fit beside one another.
#[derive(Clone, Copy)]
pub(crate) struct Dot<S: Isa, T: Lane> {
    simd: S,
    sum: T::Register<S>,
}

impl<S: Isa, T: Lane> Dot<S, T> {
    #[inline(always)]
    pub(crate) fn new(simd: S) -> Self {
        Self { simd, sum: Zeroable::zeroed() }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, x: Tile<S, T>, y: Tile<S, T>) {
        for (x, y) in x.registers.as_ref().iter().zip(y.registers.as_ref()) {
            self.sum = T::fused(self.simd, [*x, *y, self.sum]);
        }
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        T::total(self.simd, self.sum).widen()
    }
}

/// The positions of the set bits of a comparison, ascending.
#[derive(Clone, Copy)]
pub(crate) struct Bits(u32);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let position = (self.0 != 0).then_some(self.0.trailing_zeros() as usize % WIDTH);
        self.0 &= self.0.wrapping_sub(1);
        position
    }
}
