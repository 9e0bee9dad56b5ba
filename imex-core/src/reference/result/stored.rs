//! The stored format of a global error.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Doubt, GlobalError, Rows};
use crate::problem::{Counters, Stats};
use crate::stored::{
    DOES_NOT_FIT, Format, StorableState, StoredShape, number, numbers, open, seal,
};

#[derive(Serialize, Deserialize)]
struct StoredError {
    layout: StoredShape,
    #[serde(with = "number")]
    final_time: f64,
    #[serde(with = "numbers")]
    at_end: Vec<f64>,
    #[serde(with = "numbers")]
    corrected: Vec<f64>,
    #[serde(with = "numbers")]
    uncertainty: Vec<f64>,
    #[serde(with = "numbers")]
    times: Vec<f64>,
    #[serde(with = "numbers")]
    errors: Vec<f64>,
    #[serde(with = "numbers")]
    corrected_states: Vec<f64>,
    #[serde(with = "numbers")]
    uncertainties: Vec<f64>,
    #[serde(with = "numbers")]
    time_errors: Vec<f64>,
    #[serde(with = "number")]
    final_time_error: f64,
    doubt: Option<Doubt>,
    #[serde(with = "Counters")]
    stats: Stats,
}

impl Format for StoredError {
    const NAME: &'static str = "imex-core/global-error";
    const VERSION: u32 = 1;
}

impl<V: StorableState> Serialize for GlobalError<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = StoredError {
            layout: StoredShape::of(&self.at_end),
            final_time: self.final_time,
            at_end: self.at_end.values().to_vec(),
            corrected: self.corrected.values().to_vec(),
            uncertainty: self.uncertainty.values().to_vec(),
            times: self.times.clone(),
            errors: self.kept.errors.clone(),
            corrected_states: self.kept.corrected.clone(),
            uncertainties: self.kept.uncertainties.clone(),
            time_errors: self.time_errors.clone(),
            final_time_error: self.final_time_error,
            doubt: self.doubt,
            stats: self.stats,
        };
        seal(record, serializer)
    }
}

impl StoredError {
    fn into_error<V>(self, state: impl Fn(&[f64]) -> Option<V>) -> Option<GlobalError<V>> {
        let len = self.times.len().checked_mul(self.at_end.len())?;
        let rows = |values: Vec<f64>| Some(values).filter(|values| values.len() == len);
        Some(GlobalError {
            final_time: self.final_time,
            at_end: state(&self.at_end)?,
            corrected: state(&self.corrected)?,
            uncertainty: state(&self.uncertainty)?,
            times: self.times,
            kept: Rows {
                errors: rows(self.errors)?,
                corrected: rows(self.corrected_states)?,
                uncertainties: rows(self.uncertainties)?,
            },
            time_errors: self.time_errors,
            final_time_error: self.final_time_error,
            doubt: self.doubt,
            stats: self.stats,
        })
    }
}

impl<'de, V: StorableState> Deserialize<'de> for GlobalError<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record: StoredError = open(deserializer)?;
        let state = record.layout.reader::<V, D::Error>(record.at_end.len())?;
        record
            .into_error(state)
            .ok_or_else(|| D::Error::custom(DOES_NOT_FIT))
    }
}
