//! The usual way to state a problem.

use std::fmt;

use super::declared::{Closure, Declared, GivenJacobian, GivenTransposedProduct, OnSlices};
use super::diagonal::Diagonal;
use super::event::Event;
use super::hooks::{HookSet, Hooks, Moment, WithHook, WithLimit};
use super::jump::Jump;
use super::linear_solver::LinearSolver;
use super::mutable::Mutable;
use super::system::System;
use super::term::{Linearity, Term, Zero};
use crate::linalg::{Matrix, Structure};
use crate::span::Span;
use crate::vector::{State, in_order};

/// The problem `y' = f(t, y) + g(t, y)`, with `f` taken explicitly and `g` implicitly.
///
/// Give a term first and its declarations after it. A term that is left out costs nothing.
/// A function that builds one can return `Problem<V, impl Term<V>, impl Term<V>>`, or, once it has hooks
/// or a step limit, `impl System<State = V>`. For a field, there is [`boxed`](Self::boxed).
///
/// ```
/// use imex_core::{Linearity, Problem, Structure};
///
/// let n = 200;
/// let problem = Problem::new(vec![0.5; n], (0.0, 1.0))
///     .explicit(|_t, u, out| (0..n).for_each(|i| out[i] = u[i] * (1.0 - u[i])))
///     .explicit_structure(Structure::BlockDiagonal { size: 1 })
///     .implicit(|_t, u, out| (1..n - 1).for_each(|i| out[i] = 400.0 * (u[i - 1] - 2.0 * u[i] + u[i + 1])))
///     .implicit_structure(Structure::Banded { lower: 1, upper: 1 })
///     .implicit_linearity(Linearity::Linear);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Problem<V, F = Zero, G = Zero, H = ()> {
    f: F,
    g: G,
    hooks: H,
    setting: Setting<V>,
}

#[derive(Clone, Debug)]
struct Setting<V> {
    initial: V,
    span: (f64, f64),
    mass: Option<Matrix>,
    linear_solver: Option<LinearSolver<V>>,
    events: Vec<Event<V>>,
    jumps: Vec<Jump<V>>,
}

impl<V: State> Problem<V> {
    /// The problem `y' = 0` from `initial`, over `span = (start, end)`. The end may come first.
    /// It may be infinite if a [terminal event](Event::terminal) or the caller ends the run.
    pub fn new(initial: V, span: (f64, f64)) -> Self {
        Self {
            f: Zero,
            g: Zero,
            hooks: (),
            setting: Setting {
                initial: in_order(initial),
                span,
                mass: None,
                linear_solver: None,
                events: Vec::new(),
                jumps: Vec::new(),
            },
        }
    }
}

impl<V: State, G: Term<V>, H: HookSet<V>> Problem<V, Zero, G, H> {
    /// Sets `f` to a closure `|t, y, out|`. `out` starts as zero.
    pub fn explicit<C: Fn(f64, &V, &mut V)>(self, f: C) -> Problem<V, Closure<C>, G, H> {
        self.explicit_term(Closure(f))
    }

    /// The same for a closure that changes what it holds, such as the buffers of an FFT. Its result must
    /// depend on `t` and `y` alone, since it is called in any order, and again for output and errors.
    ///
    /// Threads that share the problem take turns at a lock. If the closure uses rayon itself, that can
    /// deadlock, so give each task a problem of its own.
    pub fn explicit_mut<C: FnMut(f64, &V, &mut V)>(self, f: C) -> Problem<V, Mutable<C>, G, H> {
        self.explicit_term(Mutable::new(f))
    }

    /// Sets `f` to a function of the states' [values](State::values), whatever their type. `out` starts as zero.
    ///
    /// ```
    /// fn swing(_t: f64, y: &[f64], out: &mut [f64]) {
    ///     out.copy_from_slice(&[y[1], -y[0].sin()]);
    /// }
    ///
    /// let problem = imex_core::Problem::new([1.0, 0.0], (0.0, 1.0)).explicit_on_slices(swing);
    /// ```
    pub fn explicit_on_slices<C: Fn(f64, &[f64], &mut [f64])>(
        self,
        f: C,
    ) -> Problem<V, OnSlices<C>, G, H> {
        self.explicit_term(OnSlices(f))
    }
}

impl<V: State, F: Term<V>, H: HookSet<V>> Problem<V, F, Zero, H> {
    /// Sets `g` to a closure `|t, y, out|`. `out` starts as zero.
    pub fn implicit<C: Fn(f64, &V, &mut V)>(self, g: C) -> Problem<V, F, Closure<C>, H> {
        self.implicit_term(Closure(g))
    }

    /// The same for a closure that changes what it holds, as in [`explicit_mut`](Problem::explicit_mut).
    pub fn implicit_mut<C: FnMut(f64, &V, &mut V)>(self, g: C) -> Problem<V, F, Mutable<C>, H> {
        self.implicit_term(Mutable::new(g))
    }

    /// Sets `g` to a function of the states' values, as in [`explicit_on_slices`](Problem::explicit_on_slices).
    pub fn implicit_on_slices<C: Fn(f64, &[f64], &mut [f64])>(
        self,
        g: C,
    ) -> Problem<V, F, OnSlices<C>, H> {
        self.implicit_term(OnSlices(g))
    }

    /// Sets `g(y)[k] = symbol[k] * y[k]`, as a linear operator is in Fourier space. A stage is then one pass
    /// over the state, with no matrix, unless there is a mass matrix or another linear solver.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, nalgebra::Complex, schemes::Ark436L2Sa};
    ///
    /// let problem = Problem::new([Complex::ONE], (0.0, 1.0)).implicit_diagonal([Complex::new(-1.0, 2.0)]);
    /// let [y] = *Solver::new(Ark436L2Sa).steps(100).solve(&problem)?.final_state();
    /// assert!((y - Complex::new(-1.0, 2.0).exp()).norm() < 1e-8);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    pub fn implicit_diagonal(self, symbol: V) -> Problem<V, F, Diagonal<V>, H> {
        self.implicit_term(Diagonal(in_order(symbol)))
    }
}

impl<V: State, F: Term<V>, G: Term<V>, H: HookSet<V>> Problem<V, F, G, H> {
    pub(super) fn map_functions<A, B, C>(
        self,
        change: impl FnOnce(F, G, H) -> (A, B, C),
    ) -> Problem<V, A, B, C> {
        let ((f, g, hooks), setting) = (change(self.f, self.g, self.hooks), self.setting);
        Problem {
            f,
            g,
            hooks,
            setting,
        }
    }

    fn map_explicit<T>(self, change: impl FnOnce(F) -> T) -> Problem<V, T, G, H> {
        self.map_functions(|f, g, hooks| (change(f), g, hooks))
    }

    fn map_implicit<T>(self, change: impl FnOnce(G) -> T) -> Problem<V, F, T, H> {
        self.map_functions(|f, g, hooks| (f, change(g), hooks))
    }

    fn map_hooks<T>(self, change: impl FnOnce(H) -> T) -> Problem<V, F, G, T> {
        self.map_functions(|f, g, hooks| (f, g, change(hooks)))
    }

    /// Sets `f` to a [`Term`], in place of any earlier one and its declarations.
    pub fn explicit_term<T: Term<V>>(self, f: T) -> Problem<V, T, G, H> {
        self.map_explicit(|_| f)
    }

    /// Sets `g` to a [`Term`], in place of any earlier one and its declarations.
    pub fn implicit_term<T: Term<V>>(self, g: T) -> Problem<V, F, T, H> {
        self.map_implicit(|_| g)
    }

    /// Declares where the Jacobian of `f` can be nonzero. Only estimates use it.
    pub fn explicit_structure(
        self,
        structure: Structure,
    ) -> Problem<V, Declared<F, Structure>, G, H> {
        self.map_explicit(|f| Declared(f, structure))
    }

    /// Declares where the Jacobian of `g` can be nonzero, which also chooses the direct solver.
    pub fn implicit_structure(
        self,
        structure: Structure,
    ) -> Problem<V, F, Declared<G, Structure>, H> {
        self.map_implicit(|g| Declared(g, structure))
    }

    /// Declares how `f` depends on `y`. Only estimates use it.
    pub fn explicit_linearity(
        self,
        linearity: Linearity,
    ) -> Problem<V, Declared<F, Linearity>, G, H> {
        self.map_explicit(|f| Declared(f, linearity))
    }

    /// Declares how `g` depends on `y`. A linear `g` needs no Newton iteration.
    pub fn implicit_linearity(
        self,
        linearity: Linearity,
    ) -> Problem<V, F, Declared<G, Linearity>, H> {
        self.map_implicit(|g| Declared(g, linearity))
    }

    /// Gives the Jacobian of `f` as a closure `|t, y, matrix|`. `matrix` starts as zero.
    pub fn explicit_jacobian<C: Fn(f64, &V, &mut Matrix)>(
        self,
        jacobian: C,
    ) -> Problem<V, Declared<F, GivenJacobian<C>>, G, H> {
        self.map_explicit(|f| Declared(f, GivenJacobian(jacobian)))
    }

    /// Gives the Jacobian of `g` as a closure `|t, y, matrix|`. `matrix` starts as zero.
    pub fn implicit_jacobian<C: Fn(f64, &V, &mut Matrix)>(
        self,
        jacobian: C,
    ) -> Problem<V, F, Declared<G, GivenJacobian<C>>, H> {
        self.map_implicit(|g| Declared(g, GivenJacobian(jacobian)))
    }

    /// Gives the transposed Jacobian of `f` times `v` as a closure `|t, y, v, out|`. `out` starts
    /// as zero.
    pub fn explicit_transposed_product<C: Fn(f64, &V, &V, &mut V)>(
        self,
        product: C,
    ) -> Problem<V, Declared<F, GivenTransposedProduct<C>>, G, H> {
        self.map_explicit(|f| Declared(f, GivenTransposedProduct(product)))
    }

    /// Gives the transposed Jacobian of `g` times `v` as a closure `|t, y, v, out|`. `out` starts
    /// as zero.
    pub fn implicit_transposed_product<C: Fn(f64, &V, &V, &mut V)>(
        self,
        product: C,
    ) -> Problem<V, F, Declared<G, GivenTransposedProduct<C>>, H> {
        self.map_implicit(|g| Declared(g, GivenTransposedProduct(product)))
    }

    /// Makes the problem `M y' = f + g`, for a constant `M`. With the direct solver, the structure of `g`
    /// must have room for the entries of `M`.
    ///
    /// A singular `M` states constraints of index 1 or 2, which `g` alone must hold. They take a scheme whose
    /// [`MAX_DAE_INDEX`](crate::Scheme::MAX_DAE_INDEX) allows for that.
    pub fn with_mass_matrix(mut self, mass: Matrix) -> Self {
        self.setting.mass = Some(mass);
        self
    }

    /// Chooses how implicit stages, and the adjoint, are solved.
    pub fn with_linear_solver(mut self, solver: LinearSolver<V>) -> Self {
        self.setting.linear_solver = Some(solver);
        self
    }

    /// Adds an event to watch for. Events are numbered from zero in the order they are added.
    pub fn with_event(mut self, event: Event<V>) -> Self {
        self.setting.events.push(event);
        self
    }

    /// Changes the state by a closure `|y|` when the run comes to `time`, where a step then ends. That
    /// may be the start or the end of the span; a time outside it is ignored. Jumps at one time are made
    /// in the order in which they were added.
    ///
    /// As for a [reset](Event::reset), the closure must depend on nothing but the state.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, schemes::Ark436L2Sa};
    ///
    /// let problem = Problem::new([0.0], (0.0, 2.0))
    ///     .implicit(|_t, y, out| out[0] = -y[0])
    ///     .with_jump(1.0, |y| y[0] += 5.0);
    /// let solution = Solver::new(Ark436L2Sa).solve(&problem)?;
    /// assert_eq!([solution.just_before(1.0)?, solution.at(1.0)?], [[0.0], [5.0]]);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    pub fn with_jump(mut self, time: f64, change: impl Fn(&mut V) + Send + Sync + 'static) -> Self {
        self.setting.jumps.push(Jump::new(time, change));
        self
    }

    /// Keeps each step within the length that the closure `|t, y|` gives at its start, as a CFL condition
    /// does. That holds for adaptive steps, and fixed ones are divided.
    /// [`steps_at_limit`](crate::Solver::steps_at_limit) lets the limit alone choose them.
    ///
    /// The length must be positive, and may be infinite. Of several limits, and of those of the parts of a
    /// distributed state, the least counts.
    pub fn with_step_limit<C: FnMut(f64, &V) -> f64>(
        self,
        limit: C,
    ) -> Problem<V, F, G, WithLimit<H, C>> {
        let limit = Mutable::new(limit);
        self.map_hooks(|earlier| WithLimit { earlier, limit })
    }

    /// Lets a closure `|t, y|`, such as a limiter, change each stage value before its slopes are taken, and
    /// then the step's result. `t` is the time of the stage in the explicit part.
    ///
    /// A hook is part of the method, and not of the equation: [`global_error`](crate::Solution::global_error)
    /// counts what it does as error. It is called for rejected steps and for output too, so it must depend
    /// on `t` and `y` alone. Several are called in the order in which they were added.
    pub fn with_stage_hook<C: FnMut(f64, &mut V)>(
        self,
        hook: C,
    ) -> Problem<V, F, G, WithHook<H, C>> {
        self.with_hook(Moment::Stage, hook)
    }

    /// Lets a closure `|t, y|`, such as a filter or a projection, change each step's result, after any
    /// [stage hook](Self::with_stage_hook). What is said there holds for it too.
    pub fn with_step_hook<C: FnMut(f64, &mut V)>(
        self,
        hook: C,
    ) -> Problem<V, F, G, WithHook<H, C>> {
        self.with_hook(Moment::Step, hook)
    }

    fn with_hook<C>(self, moment: Moment, hook: C) -> Problem<V, F, G, WithHook<H, C>> {
        let hook = Mutable::new(hook);
        self.map_hooks(|earlier| WithHook {
            earlier,
            moment,
            hook,
        })
    }

    /// The same equation from another state and over another span, as after a terminal event. If that
    /// starts where the old one ends, a [jump](Self::with_jump) there is not made a second time.
    pub fn restart(mut self, initial: V, span: (f64, f64)) -> Self {
        let old = Span::from(self.setting.span);
        let goes_on = span.0 == old.end && old.start != old.end;
        for jump in &mut self.setting.jumps {
            jump.is_made = goes_on && old.node_of(jump.time) == Some(old.end);
        }
        (self.setting.initial, self.setting.span) = (in_order(initial), span);
        self
    }
}

impl<V: State, F: Term<V>, G: Term<V>, H: HookSet<V>> System for Problem<V, F, G, H> {
    type State = V;
    type Explicit = F;
    type Implicit = G;

    fn initial_state(&self) -> &V {
        &self.setting.initial
    }

    fn span(&self) -> (f64, f64) {
        self.setting.span
    }

    #[inline(always)]
    fn terms(&self) -> (&F, &G) {
        (&self.f, &self.g)
    }

    fn mass_matrix(&self) -> Option<&Matrix> {
        self.setting.mass.as_ref()
    }

    fn linear_solver(&self) -> Option<&LinearSolver<V>> {
        self.setting.linear_solver.as_ref()
    }

    fn events(&self) -> &[Event<V>] {
        &self.setting.events
    }

    fn jumps(&self) -> &[Jump<V>] {
        &self.setting.jumps
    }

    #[inline(always)]
    fn hooks(&self) -> Hooks<'_, V> {
        Hooks::of(&self.hooks)
    }
}

impl<V: fmt::Debug, F, G, H> fmt::Debug for Problem<V, F, G, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Problem")
            .field(&self.setting)
            .finish_non_exhaustive()
    }
}
