//! The stored format of an estimate.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::result::{Contribution, Estimate};
use crate::problem::{Counters, Stats};
use crate::reference::Doubt;
use crate::stored::{
    DOES_NOT_FIT, Format, StorableState, StoredShape, number, numbers, open, seal,
};

#[derive(Serialize, Deserialize)]
struct StoredEstimate {
    layout: StoredShape,
    #[serde(with = "number")]
    value: f64,
    #[serde(with = "number")]
    error: f64,
    split: StoredSplit,
    #[serde(with = "number")]
    uncertainty: f64,
    #[serde(with = "number")]
    rounding: f64,
    #[serde(with = "number")]
    iteration_error: f64,
    doubt: Option<Doubt>,
    split_is_settled: bool,
    gradient_is_reliable: bool,
    #[serde(with = "numbers")]
    mesh: Vec<f64>,
    by_step: Vec<StoredSplit>,
    by_block: Vec<(String, StoredSplit)>,
    #[serde(with = "numbers")]
    gradient: Vec<f64>,
    #[serde(with = "numbers")]
    parameter_gradient: Vec<f64>,
    /// Node by node, last first. Empty if it was not kept.
    #[serde(with = "numbers")]
    adjoint: Vec<f64>,
    #[serde(with = "Counters")]
    stats: Stats,
}

#[derive(Serialize, Deserialize)]
struct StoredSplit {
    #[serde(with = "number")]
    discretization: f64,
    #[serde(with = "number")]
    explicit: f64,
    #[serde(with = "number")]
    implicit: f64,
}

impl Format for StoredEstimate {
    const NAME: &'static str = "imex-core/estimate";
    const VERSION: u32 = 1;
}

impl StoredSplit {
    fn of(&Contribution([discretization, explicit, implicit]): &Contribution) -> Self {
        Self {
            discretization,
            explicit,
            implicit,
        }
    }

    fn contribution(self) -> Contribution {
        Contribution([self.discretization, self.explicit, self.implicit])
    }
}

impl<V: StorableState> Serialize for Estimate<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let blocks = self.by_block.iter();
        let record = StoredEstimate {
            layout: StoredShape::of(&self.gradient),
            value: self.value,
            error: self.error,
            split: StoredSplit::of(&self.total),
            uncertainty: self.uncertainty,
            rounding: self.rounding,
            iteration_error: self.iteration,
            doubt: self.doubt,
            split_is_settled: self.settled,
            gradient_is_reliable: self.gradient_is_reliable,
            mesh: self.times.clone(),
            by_step: self.by_step.iter().map(StoredSplit::of).collect(),
            by_block: blocks
                .map(|(name, own)| (name.clone(), StoredSplit::of(own)))
                .collect(),
            gradient: self.gradient.values().to_vec(),
            parameter_gradient: self.parameter_gradient.clone(),
            adjoint: self.adjoint.clone().unwrap_or_default(),
            stats: self.stats,
        };
        seal(record, serializer)
    }
}

impl<'de, V: StorableState> Deserialize<'de> for Estimate<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record: StoredEstimate = open(deserializer)?;
        let (len, nodes) = (record.gradient.len(), record.mesh.len());
        let fits = nodes == record.by_step.len() + 1
            && [0, nodes.saturating_mul(len)].contains(&record.adjoint.len());
        let gradient = record.layout.reader::<V, D::Error>(len)?(&record.gradient);
        let blocks = record.by_block.into_iter();
        Ok(Self {
            gradient: gradient
                .filter(|_| fits)
                .ok_or_else(|| D::Error::custom(DOES_NOT_FIT))?,
            value: record.value,
            error: record.error,
            total: record.split.contribution(),
            uncertainty: record.uncertainty,
            rounding: record.rounding,
            doubt: record.doubt,
            settled: record.split_is_settled,
            gradient_is_reliable: record.gradient_is_reliable,
            iteration: record.iteration_error,
            times: record.mesh,
            by_step: record
                .by_step
                .into_iter()
                .map(StoredSplit::contribution)
                .collect(),
            by_block: blocks
                .map(|(name, own)| (name, own.contribution()))
                .collect(),
            parameter_gradient: record.parameter_gradient,
            adjoint: Some(record.adjoint).filter(|adjoint| !adjoint.is_empty()),
            stats: record.stats,
        })
    }
}
