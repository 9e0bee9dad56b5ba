//! The stored formats of trajectories and checkpoints.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::checkpoint::{Checkpoint, Contents};
use super::flat::FlatTrajectory;
use super::trajectory::Trajectory;
use crate::stored::{DOES_NOT_FIT, Format, StorableState, StoredShape, open, seal};

#[derive(Serialize, Deserialize)]
struct StoredTrajectory {
    layout: StoredShape,
    run: FlatTrajectory,
}

impl Format for StoredTrajectory {
    const NAME: &'static str = "imex-core/trajectory";
    const VERSION: u32 = 1;
}

impl<V: StorableState> Serialize for Trajectory<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (layout, run) = (
            StoredShape::of(&self.final_state),
            FlatTrajectory::of(self, &self.kept),
        );
        seal(StoredTrajectory { layout, run }, serializer)
    }
}

impl<'de, V: StorableState> Deserialize<'de> for Trajectory<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let StoredTrajectory { layout, run } = open(deserializer)?;
        let state = layout.reader::<V, D::Error>(run.final_state.len())?;
        (run.fits_together()
            .then(|| run.into_trajectory(&state))
            .flatten())
        .ok_or_else(|| D::Error::custom(DOES_NOT_FIT))
    }
}

impl Format for Contents {
    const NAME: &'static str = "imex-core/checkpoint";
    const VERSION: u32 = 1;
}

impl Serialize for Checkpoint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        seal(&*self.0, serializer)
    }
}

impl<'de> Deserialize<'de> for Checkpoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let contents: Contents = open(deserializer)?;
        let Contents { run, position, .. } = &contents;
        match run.fits_together() && position.before.len() == run.final_state.len() {
            true => Ok(Self(Box::new(contents))),
            false => Err(D::Error::custom(DOES_NOT_FIT)),
        }
    }
}
