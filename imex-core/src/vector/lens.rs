//! Between the caller's type of state and the one that the solvers work on.

use std::marker::PhantomData;
use std::sync::LazyLock;

use super::plain::{Plain, Views};
use super::{State, with_values};

pub trait Lens {
    /// The caller's.
    type Own: State;
    /// The solvers'.
    type Work: State;

    fn view(work: &Self::Work) -> &Self::Own;

    fn edit(work: &mut Self::Work, change: &mut dyn FnMut(&mut Self::Own));

    /// Something to make working vectors [like](with_values).
    fn like(own: &Self::Own) -> &Self::Work;

    fn to_own(work: &Self::Work) -> Self::Own {
        Self::view(work).clone()
    }

    fn to_work(own: &Self::Own) -> Self::Work {
        with_values(Self::like(own), own.values())
    }
}

/// Whether the solvers work on a `V` [`AsPlain`]. Ask in a `const` block, so that the other way is not compiled.
pub(crate) const fn is_plain<V: State>() -> bool {
    V::VIEWS.is_some()
}

pub(crate) struct AsPlain<V>(PhantomData<V>);

impl<V: State> AsPlain<V> {
    const VIEWS: Views<V> = match V::VIEWS {
        Some(views) => views,
        // Constants are evaluated even for the branch that `is_plain` leaves out.
        None => Views {
            view: |_| unreachable!(),
            edit: |_, _| unreachable!(),
        },
    };
}

impl<V: State> Lens for AsPlain<V> {
    type Own = V;
    type Work = Plain;

    #[inline(always)]
    fn view(work: &Plain) -> &V {
        (Self::VIEWS.view)(work)
    }

    #[inline(always)]
    fn edit(work: &mut Plain, change: &mut dyn FnMut(&mut V)) {
        (Self::VIEWS.edit)(work, change);
    }

    fn like(_own: &V) -> &Plain {
        static EMPTY: LazyLock<Plain> = LazyLock::new(|| Plain::zeros(0));
        &EMPTY
    }
}

pub(crate) struct AsItself<V>(PhantomData<V>);

impl<V: State> Lens for AsItself<V> {
    type Own = V;
    type Work = V;

    #[inline(always)]
    fn view(work: &V) -> &V {
        work
    }

    #[inline(always)]
    fn edit(work: &mut V, change: &mut dyn FnMut(&mut V)) {
        change(work);
        // An ndarray may have been replaced by one that lies in another order.
        work.values_mut();
    }

    fn like(own: &V) -> &V {
        own
    }
}

/// [`Lens::edit`] for a change that has an answer.
#[inline(always)]
pub(crate) fn edited<L: Lens, R>(
    work: &mut L::Work,
    mut answer: R,
    mut change: impl FnMut(&mut L::Own) -> R,
) -> R {
    L::edit(work, &mut |own| answer = change(own));
    answer
}
