//! How the values of a stored state are arranged.

use nalgebra::{DMatrix, DVector, SMatrix};
use serde::de::Error;
use serde::{Deserialize, Serialize};

use super::envelope::DOES_NOT_FIT;
use crate::vector::{Component, State, width, with_values};

/// A [`State`] whose trajectories, global errors and estimates can be stored. Only its shape and its values
/// are, so what was stored with one type of vector can be read as another.
pub trait StorableState: State {
    /// Whether the first index changes fastest along the [values](State::values).
    const COLUMN_MAJOR: bool = false;

    /// The number of components along each axis.
    fn stored_shape(&self) -> Vec<usize> {
        vec![self.values().len() / width::<Self>()]
    }

    /// A state of this shape, with any values, if the type has one.
    fn from_stored_shape(shape: &[usize]) -> Option<Self>;
}

fn matrix_shape((rows, columns): (usize, usize)) -> Vec<usize> {
    if columns == 1 {
        vec![rows]
    } else {
        vec![rows, columns]
    }
}

impl<T: Component> StorableState for Vec<T>
where
    Self: State,
{
    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        let &[len] = shape else { return None };
        Some(vec![T::zeroed(); len])
    }
}

impl<T: Component, const N: usize> StorableState for [T; N]
where
    Self: State,
{
    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        (shape == [N]).then(|| [T::zeroed(); N])
    }
}

impl<T: Component> StorableState for DVector<T>
where
    Self: State,
{
    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        let &[len] = shape else { return None };
        Some(Self::from_element(len, T::zeroed()))
    }
}

impl<T: Component, const R: usize, const C: usize> StorableState for SMatrix<T, R, C>
where
    Self: State,
{
    const COLUMN_MAJOR: bool = true;

    fn stored_shape(&self) -> Vec<usize> {
        matrix_shape((R, C))
    }

    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        (shape == matrix_shape((R, C))).then(|| Self::from_element(T::zeroed()))
    }
}

impl<T: Component> StorableState for DMatrix<T>
where
    Self: State,
{
    const COLUMN_MAJOR: bool = true;

    fn stored_shape(&self) -> Vec<usize> {
        matrix_shape(self.shape())
    }

    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        match *shape {
            [rows] => Some(Self::from_element(rows, 1, T::zeroed())),
            [rows, columns] => Some(Self::from_element(rows, columns, T::zeroed())),
            _ => None,
        }
    }
}

#[cfg(feature = "ndarray")]
impl<T: Component, D: ndarray::Dimension> StorableState for ndarray::Array<T, D>
where
    Self: State,
{
    fn stored_shape(&self) -> Vec<usize> {
        self.shape().to_vec()
    }

    fn from_stored_shape(shape: &[usize]) -> Option<Self> {
        // `from_elem` would panic at an empty shape whose other axes are too long.
        let len = (shape.iter()).try_fold(1_usize, |len, &axis| len.checked_mul(axis))?;
        let array = ndarray::ArrayD::from_shape_vec(shape, vec![T::zeroed(); len]).ok()?;
        array.into_dimensionality().ok()
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredShape {
    shape: Vec<usize>,
    complex: bool,
    column_major: bool,
}

impl StoredShape {
    pub(crate) fn of<V: StorableState>(state: &V) -> Self {
        let shape = state.stored_shape();
        Self {
            complex: V::COMPLEX,
            column_major: V::COLUMN_MAJOR && shape.len() > 1,
            shape,
        }
    }

    /// What makes states of `len` values from stored ones.
    pub(crate) fn reader<V: StorableState, E: Error>(
        &self,
        len: usize,
    ) -> Result<impl Fn(&[f64]) -> Option<V> + use<V, E>, E> {
        let mut axes = self.shape.iter();
        if axes.try_fold(1 + usize::from(self.complex), |len, &axis| {
            len.checked_mul(axis)
        }) != Some(len)
        {
            return Err(E::custom(DOES_NOT_FIT));
        }
        let like = V::from_stored_shape(&self.shape)
            .filter(|like| Self::of(like) == *self && like.values().len() == len);
        let like = like.ok_or_else(|| {
            let kind = if self.complex { "complex" } else { "real" };
            let order = match (self.column_major, self.shape.len()) { (true, _) => ", by columns", (false, 2..) => ", by rows", _ => "" };
            let (shape, name) = (&self.shape, std::any::type_name::<V>());
            E::custom(format!("the stored states are {kind}, of shape {shape:?}{order}, and cannot be read as `{name}`"))
        })?;
        Ok(move |values: &[f64]| (values.len() == len).then(|| with_values(&like, values)))
    }
}
