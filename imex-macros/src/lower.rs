//! A checked pair to what a step does: rounded to `f64`, with zero terms and dead work marked.

use crate::analyze::Model;
use crate::math::basis::{galerkin_matrix, lagrange_scales};
use crate::math::interpolant::Interpolant;
use crate::math::pair::{Butcher, Pair, Part, Parts};
use crate::math::properties::Properties;
use crate::math::wide::Wide;

/// `imex-core`'s `MAX_GALERKIN_DEGREE`. If they differed, generated code would not type-check.
pub const GALERKIN_ROWS: usize = 8;

/// Stage indices with their nonzero coefficients.
pub type Terms = Vec<(usize, f64)>;

/// When a slope is read, least often first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Never,
    ForError,
    Always,
}

pub struct Stage {
    pub diagonal: f64,
    pub slot: usize,
    pub needs: Parts<Need>,
    pub inputs: Parts<Terms>,
}

/// The default has no stages, and stands in for a scheme that was refused.
#[derive(Default)]
pub struct Ir {
    pub tableaus: Parts<Butcher<f64>>,
    pub properties: Properties,
    pub tolerance: f64,
    pub stages: Vec<Stage>,
    pub distinct_diagonals: usize,
    pub error: Option<Parts<Terms>>,
    pub from_last_stage: bool,
    pub finish: Parts<Terms>,
    pub galerkin: Parts<[Vec<f64>; GALERKIN_ROWS]>,
    pub interpolant: Interpolant,
    pub has_repeated_nodes: bool,
    pub lagrange_scales: Vec<f64>,
}

pub fn lower(model: &Model) -> Ir {
    let pair = &model.pair;
    let nodes = &pair.implicit.nodes;
    let from_last_stage = pair.implicit.ends_on_last_stage();
    let error = pair.implicit.embedded.as_ref().map(|_| {
        Parts::from_fn(|part| {
            difference(
                &pair[part].weights,
                pair[part].embedded.as_deref().unwrap_or_default(),
            )
        })
    });
    let (mut stages, distinct_diagonals) = stages(pair);
    mark_needs(&mut stages, pair, error.as_ref(), from_last_stage);
    let interpolant = Interpolant::of(
        pair,
        (model.properties.order, model.tolerance),
        |part, stage| stages[stage].needs[part] == Need::Always,
    );
    Ir {
        tableaus: Parts::from_fn(|part| rounded(&pair[part])),
        properties: model.properties.clone(),
        tolerance: model.tolerance,
        stages,
        distinct_diagonals,
        error,
        from_last_stage,
        finish: Parts::from_fn(|part| {
            if from_last_stage {
                difference(&pair[part].weights, pair[part].last_row())
            } else {
                terms(&pair[part].weights)
            }
        }),
        galerkin: Parts::from_fn(|part| galerkin_matrix(&pair[part].weights, nodes)),
        interpolant,
        has_repeated_nodes: !model.interpolates,
        lagrange_scales: if model.interpolates {
            lagrange_scales(nodes)
        } else {
            Vec::new()
        },
    }
}

/// The stages, none of them needed yet, and the number of distinct nonzero diagonal entries.
fn stages(pair: &Pair) -> (Vec<Stage>, usize) {
    let mut diagonals = Vec::new();
    let stage = |index: usize| {
        let diagonal = pair.implicit.matrix[index][index].to_f64();
        if diagonal != 0.0 && !diagonals.contains(&diagonal) {
            diagonals.push(diagonal);
        }
        Stage {
            diagonal,
            slot: diagonals
                .iter()
                .position(|&seen| seen == diagonal)
                .unwrap_or(0),
            needs: Parts::from_fn(|_| Need::Never),
            inputs: Parts::from_fn(|part| terms(&pair[part].matrix[index][..index])),
        }
    };
    let stages = (0..pair.implicit.nodes.len()).map(stage).collect();
    (stages, diagonals.len())
}

/// Works back from the results: a slope is needed as often as whatever reads it.
fn mark_needs(
    stages: &mut [Stage],
    pair: &Pair,
    error: Option<&Parts<Terms>>,
    from_last_stage: bool,
) {
    fn raise(stages: &mut [Stage], read: &Parts<Terms>, need: Need) {
        for part in Part::BOTH {
            for &(index, _) in &read[part] {
                stages[index].needs[part] = stages[index].needs[part].max(need);
            }
        }
    }
    raise(
        stages,
        &Parts::from_fn(|part| terms(&pair[part].weights)),
        Need::Always,
    );
    if let Some(error) = error {
        raise(stages, error, Need::ForError);
    }
    for index in (0..stages.len()).rev() {
        let (earlier, rest) = stages.split_at_mut(index);
        let need = match rest {
            [_] if from_last_stage => Need::Always,
            _ => rest[0].needs.explicit.max(rest[0].needs.implicit),
        };
        raise(earlier, &rest[0].inputs, need);
    }
}

fn terms(row: &[Wide]) -> Terms {
    let nonzero = row.iter().enumerate().filter(|(_, entry)| !entry.is_zero());
    nonzero
        .map(|(index, entry)| (index, entry.to_f64()))
        .collect()
}

/// Subtracts before rounding. Entries that round alike count as equal.
fn difference(left: &[Wide], right: &[Wide]) -> Terms {
    let columns = left.iter().zip(right).enumerate();
    columns
        .filter(|(_, (a, b))| a.to_f64() != b.to_f64())
        .map(|(index, (&a, &b))| (index, (a - b).to_f64()))
        .collect()
}

fn rounded(tableau: &Butcher) -> Butcher<f64> {
    let round = |row: &Vec<Wide>| row.iter().map(|entry| entry.to_f64()).collect();
    Butcher {
        nodes: round(&tableau.nodes),
        matrix: tableau.matrix.iter().map(round).collect(),
        weights: round(&tableau.weights),
        embedded: tableau.embedded.as_ref().map(round),
    }
}
