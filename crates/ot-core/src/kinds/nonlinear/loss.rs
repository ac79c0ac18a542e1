//! Smooth functions of a plan.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::coarse::GroupedLoss;
use crate::numeric::{SparseMatrix, zeros};
use crate::sweep::{Array, Entries, Update, Workspace};
use crate::{Cost, Error, Result};

/// A differentiable function ℓ of an m × n plan, to be minimised: see [`Problem::of_loss`].
///
/// [`shape`](Self::shape) and [`evaluate`](Self::evaluate) make a loss that works on any back end.
///
/// [`Problem::of_loss`]: crate::Problem::of_loss
pub trait Loss: Send + Sync {
    /// The numbers of sources and targets.
    fn shape(&self) -> (usize, usize);

    /// Writes ∇ℓ(`plan`) into `gradient`, which arrives as zeros, and returns ℓ(`plan`).
    ///
    /// Both must be finite for every plan that is not negative. A solver's plans have exact zeros,
    /// and only nearly the right marginals.
    fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64>;

    /// A value that ℓ never goes below. A plan that attains it is known to be optimal.
    fn floor(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// Whether ℓ is known to be convex. Other starts are then of no use, and stopping short of the
    /// optimum is a stall.
    fn is_convex(&self) -> bool {
        false
    }

    /// The loss on the arrays of `workspace`. By default each call copies the plan to the host,
    /// and the gradient back.
    fn load<'w>(&'w self, workspace: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
        Ok(Box::new(OnHost { loss: self, workspace }))
    }

    /// An estimate of ℓ(`plan`) in about linear time, for a solve that was stopped.
    #[doc(hidden)]
    fn sampled_value(&self, _plan: &SparseMatrix) -> Option<f64> {
        None
    }

    /// Whether ℓ is mostly concave, as GW is between distances. A dozen steps of annealing then find
    /// a basin, and a few more from vertex to vertex its bottom.
    #[doc(hidden)]
    fn is_mostly_concave(&self) -> bool {
        false
    }

    /// A plan between the weights that may attain the floor, and that symmetry could hide from a
    /// descent. The solver checks it.
    #[doc(hidden)]
    fn isomorphism(&self, _a: &[f64], _b: &[f64]) -> Option<SparseMatrix> {
        None
    }

    /// Whether ℓ is a quadratic form, so that its gradient is linear in the plan.
    #[doc(hidden)]
    fn is_quadratic(&self) -> bool {
        false
    }

    /// ℓ between at most `count` groups of similar points on each side, if it has such a form.
    #[doc(hidden)]
    fn grouped(&self, _a: &[f64], _b: &[f64], _count: usize) -> Option<GroupedLoss> {
        None
    }

    /// ℓ on plans of low rank between the weights, if it has a form that takes no m × n array.
    #[doc(hidden)]
    fn factored<'l>(&'l self, _a: &[f64], _b: &[f64]) -> Option<FactoredLoss<'l>> {
        None
    }
}

/// For the plan P = Uᵀ V and its gradient G: V Gᵀ, U G, ℓ(P), and the size of the terms that
/// cancel in it.
#[doc(hidden)]
pub type FactoredLoss<'l> =
    Box<dyn Fn(&Array2<f64>, &Array2<f64>) -> ([Array2<f64>; 2], f64, f64) + Sync + Send + 'l>;

/// A loss may be lent to a problem, or chosen at run time as a `Box<dyn Loss>`.
macro_rules! forward_loss {
    ($pointer:ty) => {
        impl<L: Loss + ?Sized> Loss for $pointer {
            fn shape(&self) -> (usize, usize) {
                L::shape(self)
            }

            fn evaluate(&self, plan: ArrayView2<f64>, gradient: ArrayViewMut2<f64>) -> Result<f64> {
                L::evaluate(self, plan, gradient)
            }

            fn floor(&self) -> f64 {
                L::floor(self)
            }

            fn is_convex(&self) -> bool {
                L::is_convex(self)
            }

            fn load<'w>(&'w self, on: &'w dyn Workspace) -> Result<Box<dyn ResidentLoss + 'w>> {
                L::load(self, on)
            }

            fn sampled_value(&self, plan: &SparseMatrix) -> Option<f64> {
                L::sampled_value(self, plan)
            }

            fn is_mostly_concave(&self) -> bool {
                L::is_mostly_concave(self)
            }

            fn isomorphism(&self, a: &[f64], b: &[f64]) -> Option<SparseMatrix> {
                L::isomorphism(self, a, b)
            }

            fn is_quadratic(&self) -> bool {
                L::is_quadratic(self)
            }

            fn grouped(&self, a: &[f64], b: &[f64], count: usize) -> Option<GroupedLoss> {
                L::grouped(self, a, b, count)
            }

            fn factored<'l>(&'l self, a: &[f64], b: &[f64]) -> Option<FactoredLoss<'l>> {
                L::factored(self, a, b)
            }
        }
    };
}

forward_loss!(&L);
forward_loss!(Box<L>);

/// A [`Loss`] that works on the arrays of a [`Workspace`]. All its figures are multiples of its
/// [`unit`](Self::unit).
pub trait ResidentLoss: Send {
    /// Updates `gradient` with ∇ℓ(`plan`), and returns ℓ(`plan`).
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64>;

    /// Updates `gradient` with ∇ℓ(`plan`). Terms that are constant along rows or along columns may
    /// be left out, since no move between plans feels them.
    fn gradient(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<()> {
        self.evaluate(plan, gradient, update).map(drop)
    }

    /// Switches to a much cheaper approximation of the loss, or back. Returns whether one is now
    /// in use. A solver uses it far from the answer, and never to check one.
    fn set_rough(&mut self, is_rough: bool) -> Result<bool> {
        let _ = is_rough;
        Ok(false)
    }

    /// The size of the loss's inputs, raised to its degree. Dividing it out keeps `f32` in range,
    /// and the iterates free of the inputs' units.
    fn unit(&self) -> f64 {
        1.0
    }

    /// The Lipschitz constant of the gradient along moves that keep the marginals, if it is known.
    fn curvature(&self) -> Option<f64> {
        None
    }

    /// ℓ(`plan`) by a sum that does not cancel, if `evaluate` uses one that does and this is cheap.
    fn careful_value(&self, plan: &SparseMatrix) -> Option<f64> {
        let _ = plan;
        None
    }

    /// The size of the terms that the last value was a difference of; zero if it was none.
    #[doc(hidden)]
    fn cancelled(&self) -> f64 {
        0.0
    }

    /// Switches to an `evaluate` that does not cancel, for a plan with so many `non_zeros`, or back
    /// if there is no number. Returns whether it is now in use.
    #[doc(hidden)]
    fn set_careful(&mut self, _non_zeros: Option<usize>) -> Result<bool> {
        Ok(false)
    }
}

struct OnHost<'w, L: ?Sized> {
    loss: &'w L,
    workspace: &'w dyn Workspace,
}

impl<L: Loss + ?Sized> ResidentLoss for OnHost<'_, L> {
    fn evaluate(&mut self, plan: &Array, gradient: &mut Array, update: Update) -> Result<f64> {
        let plan = self.workspace.read(plan)?;
        let mut entries = zeros("the gradient of the loss", plan.dim())?;
        let value = self.loss.evaluate(plan.as_standard_layout().view(), entries.view_mut())?;
        if !entries.iter().fold(true, |all, entry| all & entry.is_finite())
            && let Some((place, entry)) = entries.indexed_iter().find(|e| !e.1.is_finite())
        {
            return Err(Error::loss(format!("entry {place:?} of its gradient is {entry}")));
        }
        if !value.is_finite() {
            return Err(Error::loss(format!("its value is {value}")));
        }
        self.workspace.apply(&Entries::Cost(&Cost::dense(&entries)?), gradient, update)?;
        Ok(value)
    }
}
