//! The order of every scheme, on each index that it claims to suit.

use imex_core::schemes::{
    Ark436L2Sa, Ars222, Ars443, Bpr353, Lz232, Ssp2332, Ssp3433, Visitor, visit_all,
};
use imex_core::{Scheme, Solver};

use crate::support::{Case, Form, exact, residual, system};

/// Of the differential and of the algebraic unknowns.
fn orders<S: Scheme>(case: Case, form: Form) -> [f64; 2] {
    let problem = system(case, form, (0.0, 1.0));
    let steps = [512, 128, 64, 48, 24][S::ORDER - 1] * if case == Case::Circle { 4 } else { 1 };
    let [coarse, fine] = [steps, 2 * steps].map(|steps| {
        let solved = Solver::<S>::default().steps(steps).solve(&problem);
        let solution =
            solved.unwrap_or_else(|error| panic!("{} {case:?} {form:?}: {error}", S::NAME));
        assert_eq!(solution.dae_index(), case.index());
        let mut worst = [0.0_f64; 2];
        for (&t, state) in solution.times().iter().zip(solution.states()) {
            assert!(
                residual(case, form, t, state) < 1e-12,
                "{} {case:?} {form:?} at {t}",
                S::NAME
            );
            let miss = form.plain(state) - exact(case, Form::Plain, t);
            worst = [
                worst[0].max(miss.rows(0, 2).norm()),
                worst[1].max(miss[2].abs()),
            ];
        }
        worst
    });
    [0, 1].map(|part| (coarse[part] / fine[part]).log2())
}

/// The least orders that the manual states.
fn stated<S: Scheme>(case: Case) -> [usize; 2] {
    match case {
        Case::Cubic => [S::ORDER; 2],
        Case::Flat => [S::ORDER, 1],
        Case::Circle => [S::ORDER.min(2), 1],
    }
}

#[derive(Default)]
struct Misses(Vec<String>);

impl Misses {
    fn check<S: Scheme>(&mut self, form: Form) {
        for case in Case::ALL
            .into_iter()
            .filter(|case| case.index() <= S::MAX_DAE_INDEX)
        {
            let (found, stated) = (orders::<S>(case, form), stated::<S>(case));
            println!("{} {case:?} {form:?}: {found:.2?}", S::NAME);
            if (0..2).any(|part| found[part] < stated[part] as f64 - 0.25) {
                self.0
                    .push(format!("{} {case:?} {form:?}: {found:.2?}", S::NAME));
            }
        }
    }
}

impl Visitor for Misses {
    fn visit<S: Scheme>(&mut self, _: S) {
        assert_eq!(S::MAX_DAE_INDEX > 0, S::STIFFLY_ACCURATE);
        self.check::<S>(Form::Plain);
    }
}

#[test]
fn every_scheme_has_its_orders_and_keeps_to_the_constraints() {
    let mut misses = Misses::default();
    visit_all(&mut misses);
    assert!(misses.0.is_empty(), "{:#?}", misses.0);
}

#[test]
fn they_do_not_depend_on_how_the_system_is_written() {
    let mut misses = Misses::default();
    for form in Form::ALL {
        misses.check::<Ark436L2Sa>(form);
        misses.check::<Ars443>(form);
        misses.check::<Ars222>(form);
    }
    assert!(misses.0.is_empty(), "{:#?}", misses.0);
}

#[test]
fn the_macro_tells_the_kinds_apart() {
    assert_eq!(
        [
            Ars222::MAX_DAE_INDEX,
            Ars443::MAX_DAE_INDEX,
            Bpr353::MAX_DAE_INDEX
        ],
        [2; 3]
    );
    // The first two end on no stage, and the third does not damp.
    assert_eq!(
        [
            Ark436L2Sa::MAX_DAE_INDEX,
            Ssp2332::MAX_DAE_INDEX,
            Lz232::MAX_DAE_INDEX
        ],
        [1; 3]
    );
    assert_eq!(Ssp3433::MAX_DAE_INDEX, 0);
}
