//! The rare paths of a stage. Behind pointers, they are not compiled again with each small problem's step.

use super::Newton;
use super::accuracy::Accuracy;
use super::iteration::IterationEnd;
use super::residual::StageEquation;
use crate::error::Result;
use crate::problem::Context;
use crate::vector::State;

type Detour<'p, V, const N: usize, With> = fn(
    &mut Newton<'p, V>,
    &mut Context<'p, V>,
    StageEquation<'_, V>,
    [&mut V; N],
    With,
) -> Result<()>;
type Rounding<V> = fn(StageEquation<'_, V>, &mut Context<'_, V>, &Accuracy, &V, &V) -> Result<bool>;

pub(super) struct Detours<'p, V> {
    pub(super) recover: Detour<'p, V, 4, Option<Result<IterationEnd>>>,
    pub(super) check_linearity: Detour<'p, V, 1, ()>,
    pub(super) leaves_only_rounding: Rounding<V>,
}

impl<V: State> Detours<'_, V> {
    pub(super) fn new() -> Self {
        Self {
            recover: Newton::recover,
            check_linearity: |newton, context, equation, [delta], ()| {
                newton.check_linearity(context, equation, delta)
            },
            leaves_only_rounding: |equation, context, accuracy, y, peak| {
                equation.leaves_only_rounding(context, accuracy, y, peak)
            },
        }
    }
}
