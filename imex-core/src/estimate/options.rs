//! How an estimate is made.

use crate::adjoint::AdjointMethod;
use crate::error::{Result, require};
use crate::problem::Facet;
use crate::solve::{check_degree, default_degree};
use crate::vector::{State, width};

/// Options of [`Solution::estimate_with`](crate::Solution::estimate_with). The defaults are made
/// to hold on stiff problems.
#[derive(Clone, Debug)]
#[must_use]
pub struct EstimateOptions {
    pub(super) adjoint: AdjointMethod,
    degree: Option<usize>,
    adjoint_degree: Option<usize>,
    pub(super) substeps: usize,
    pub(super) refine: bool,
    pub(super) extra_digits: u32,
    /// Whether only the total of each step is wanted, and that roughly.
    pub(super) is_rough: bool,
    pub(super) blocks: Vec<(String, Vec<usize>)>,
    pub(super) memory_budget: usize,
    pub(super) keep_adjoint: bool,
}

impl EstimateOptions {
    /// The members of blocks are each part's own.
    pub(super) fn facet(&self) -> Facet {
        let degrees = [self.degree, self.adjoint_degree];
        let degrees = degrees.map(|degree| degree.map_or(-1.0, |degree| degree as f64));
        let counts = [
            self.adjoint as usize,
            self.substeps,
            self.memory_budget,
            self.blocks.len(),
        ];
        let switches = [
            self.refine.into(),
            self.keep_adjoint.into(),
            self.extra_digits.into(),
        ];
        let numbers = counts.map(|count| count as f64).into_iter().chain(degrees);
        Facet::of("the options of the estimate", numbers.chain(switches))
    }
}

impl Default for EstimateOptions {
    fn default() -> Self {
        Self {
            adjoint: AdjointMethod::Discontinuous,
            degree: None,
            adjoint_degree: None,
            substeps: 1,
            refine: true,
            extra_digits: 0,
            is_rough: false,
            blocks: Vec::new(),
            memory_budget: 1 << 30,
            keep_adjoint: false,
        }
    }
}

impl EstimateOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method of Chaudhry, Collins and Shadid as published: the continuous adjoint, with no
    /// [refinement](Self::refine).
    pub fn paper() -> Self {
        Self::new()
            .adjoint_method(AdjointMethod::Continuous)
            .refine(false)
    }

    /// How the adjoint equation is discretised.
    pub fn adjoint_method(self, adjoint: AdjointMethod) -> Self {
        Self { adjoint, ..self }
    }

    /// The degree `q` of the finite element solution, from 1 to 8. The default is one less than
    /// the scheme's order, and at least one.
    pub fn degree(self, degree: usize) -> Self {
        Self {
            degree: Some(degree),
            ..self
        }
    }

    /// The degree of the adjoint, from `q` to 10. See [`AdjointMethod`] for the defaults.
    pub fn adjoint_degree(self, degree: usize) -> Self {
        Self {
            adjoint_degree: Some(degree),
            ..self
        }
    }

    /// Solves the adjoint on at least this many equal pieces of each step, from 1 to 65,536.
    pub fn substeps(self, substeps: usize) -> Self {
        Self { substeps, ..self }
    }

    /// Whether the estimate rests on the reference solution, and halves the adjoint's steps where they
    /// need it. It does by default. If not, it is the weighted residual of the run alone, and a refined
    /// estimate only decides [`Estimate::is_reliable`](crate::Estimate::is_reliable). So turning this
    /// off takes more time, not less.
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }

    /// Asks for about this many more digits of the error and of the gradient, from 0 to 6, as far as
    /// rounding allows. Each doubles the limits on work. Any also buys a dense `f` its Jacobian at
    /// every quadrature node, and resolves modes of the adjoint that only the gradient needs.
    pub fn extra_digits(self, digits: u32) -> Self {
        Self {
            extra_digits: digits,
            ..self
        }
    }

    /// Also reports the error that arises in these components' equations. Blocks may not overlap.
    /// For a distributed state, every part names the same blocks, with its own indices.
    pub fn block(
        mut self,
        name: impl Into<String>,
        components: impl IntoIterator<Item = usize>,
    ) -> Self {
        self.blocks
            .push((name.into(), components.into_iter().collect()));
        self
    }

    /// The bytes that states stored for the backward sweep may take: 1 GiB by default. States that
    /// do not fit are recomputed. Working vectors come on top.
    ///
    /// The result is the same to the bit, with one exception. If the run did not keep all its states,
    /// and they take over 16 MiB and over half the budget, it is recomputed with other Jacobians. That
    /// moves the split and the gradient by Newton's tolerance.
    pub fn memory_budget(self, bytes: usize) -> Self {
        Self {
            memory_budget: bytes,
            ..self
        }
    }

    /// Whether to keep the adjoint at every node, for [`Estimate::adjoint`](crate::Estimate::adjoint).
    pub fn keep_adjoint(self, keep: bool) -> Self {
        Self {
            keep_adjoint: keep,
            ..self
        }
    }

    /// Just enough to place the next mesh.
    pub(crate) fn for_remeshing(&self) -> Self {
        Self {
            degree: Some(1),
            adjoint_degree: Some(2),
            is_rough: true,
            memory_budget: self.memory_budget,
            ..Self::default()
        }
    }

    /// The default method for the same `q`, to check an unrefined estimate against.
    pub(super) fn for_checking(&self) -> Self {
        Self {
            degree: self.degree,
            extra_digits: self.extra_digits,
            memory_budget: self.memory_budget,
            ..Self::default()
        }
    }

    /// Refuses what is out of range, and returns `q` and the degree of the adjoint.
    pub(super) fn check(&self, order: usize) -> Result<(usize, usize)> {
        let q = self.degree.unwrap_or(default_degree(order));
        check_degree(q)?;
        let least = if self.adjoint == AdjointMethod::Discontinuous {
            3
        } else {
            0
        };
        let degree = self.adjoint_degree.unwrap_or((q + 1).max(least));
        require(
            (q..=10).contains(&degree),
            "the degree of the adjoint",
            degree as f64,
            "from q to 10",
        )?;
        require(
            (1..=1 << 16).contains(&self.substeps),
            "the number of substeps",
            self.substeps as f64,
            "from 1 to 65,536",
        )?;
        require(
            self.extra_digits <= 6,
            "the number of extra digits",
            self.extra_digits.into(),
            "from 0 to 6",
        )?;
        Ok((q, degree))
    }

    /// The block of each of `len` values, or the number of blocks if it is in none. `None` with no blocks.
    pub(super) fn owners<V: State>(&self, len: usize) -> Result<Option<Vec<usize>>> {
        let none = self.blocks.len();
        let mut owners = vec![none; if none == 0 { 0 } else { len }];
        for (block, (_, components)) in self.blocks.iter().enumerate() {
            for &component in components {
                let what = "a block's component";
                require(
                    component < len / width::<V>(),
                    what,
                    component as f64,
                    "below the number of unknowns",
                )?;
                let own = &mut owners[component * width::<V>()..][..width::<V>()];
                require(
                    [none, block].contains(&own[0]),
                    what,
                    component as f64,
                    "in one block only",
                )?;
                own.fill(block);
            }
        }
        Ok((none > 0).then_some(owners))
    }
}
