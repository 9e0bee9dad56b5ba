//! Problems with jumps, each with its solution in closed form.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{Direction, Estimate, Event, Problem, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

/// The state at a time, and the integral of its first component up to there.
pub struct Exact {
    pub state: Vec<f64>,
    pub area: f64,
}

pub struct Case {
    pub name: &'static str,
    pub parameters: &'static [f64],
    /// For parameters and a direction of time. Backward, the solution at `-t` is the forward one at `t`.
    pub problem: fn(&[f64], f64) -> Model,
    /// A time at or after the end gives the end.
    pub exact: fn(&[f64], f64) -> Exact,
    /// The first root of event 0.
    pub root: Option<fn(&[f64]) -> f64>,
    /// Times that are clear of its events.
    pub clear: [f64; 2],
}

impl Case {
    pub fn forward(&self) -> Model {
        (self.problem)(self.parameters, 1.0)
    }
}

pub fn ark() -> Solver<Ark436L2Sa> {
    Solver::default()
}

pub fn term<const N: usize>(
    direction: f64,
    rule: impl Fn(f64, &[f64]) -> [f64; N] + Send + Sync + 'static,
) -> Rhs {
    Rhs::new(move |t, y, out| {
        out.copy_from_slice(&rule(direction * t, y).map(|own| direction * own))
    })
}

pub fn problem(initial: &[f64], end: f64, f: Rhs, g: Rhs) -> Model {
    let initial = Vector::from_column_slice(initial);
    Problem::new(initial, (0.0, end))
        .explicit_term(f)
        .implicit_term(g)
}

pub fn first(len: usize) -> Vector {
    Vector::from_fn(len, |index, _| f64::from(index == 0))
}

pub fn area() -> Qoi<'static, Vector> {
    Qoi::integral(|_, weights: &mut Vector| weights[0] = 1.0)
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, allowed: f64, case: &str) {
    assert!(
        (found - expected).abs() <= allowed,
        "{case}: {found:e} is not within {allowed:e} of {expected:e}"
    );
}

/// It is reliable, and within 2% and its uncertainty of the true error.
#[track_caller]
pub fn assert_sharp(estimate: &Estimate<Vector>, exact: f64, case: &str) {
    let case = format!("{case}\n{estimate}\n");
    assert_eq!(estimate.doubt(), None, "{case}");
    let allowed = (0.02 * estimate.error().abs()).min(estimate.uncertainty() + 1e-14 * exact.abs());
    assert_near(estimate.corrected(), exact, allowed, &case);
}

/// The height, the speed and the area after a time `s` of flight, with gravity 2 and linear `drag`.
fn flight([height, speed]: [f64; 2], drag: f64, s: f64) -> [f64; 3] {
    if drag == 0.0 {
        let area = s * (height + s * (speed / 2.0 - s / 3.0));
        return [height + s * (speed - s), speed - 2.0 * s, area];
    }
    let (limit, faded) = (2.0 / drag, -(-drag * s).exp_m1() / drag);
    [
        height + (speed + limit) * faded - limit * s,
        (speed + limit) * (-drag * s).exp() - limit,
        height * s + (speed + limit) * (s - faded) / drag - limit * s * s / 2.0,
    ]
}

fn landing(start: [f64; 2], drag: f64) -> f64 {
    (0..60).fold(9.0, |s, _| {
        let [height, speed, _] = flight(start, drag, s);
        s - height / speed
    })
}

/// The parameters are the height, the restitution and any drag.
fn ball(p: &[f64], direction: f64) -> Model {
    let (restitution, drag) = (p[1], p.get(2).copied().unwrap_or(0.0));
    let bounce = Event::new(|_, y: &Vector| y[0]).reset(move |_, y| y[1] *= -restitution);
    let (f, g) = (
        term(direction, |_, y| [y[1], -2.0]),
        term(direction, move |_, y| [0.0, -drag * y[1]]),
    );
    problem(&[p[0], 0.0], 3.1 * direction, f, g).with_event(bounce)
}

fn exact_ball(p: &[f64], t: f64) -> Exact {
    let (drag, mut start, mut left, mut area) = (
        p.get(2).copied().unwrap_or(0.0),
        [p[0], 0.0],
        t.min(3.1),
        0.0,
    );
    loop {
        let s = landing(start, drag);
        let [height, speed, more] = flight(start, drag, s.min(left));
        area += more;
        if left < s {
            return Exact {
                state: vec![height, speed],
                area,
            };
        }
        (start, left) = ([0.0, -p[1] * speed], left - s);
    }
}

pub const BALL: Case = Case {
    name: "ball",
    parameters: &[1.1, 0.8],
    problem: ball,
    exact: exact_ball,
    root: Some(|p| p[0].sqrt()),
    clear: [0.7, 1.73],
};

pub const BALL_WITH_DRAG: Case = Case {
    name: "ball with drag",
    parameters: &[1.1, 0.8, 0.5],
    root: Some(|p| landing([p[0], 0.0], p[2])),
    ..BALL
};

/// The rate of clearance, the dose, and the time of the third. The first is at the start.
fn dose_times(p: &[f64]) -> [f64; 4] {
    [0.0, 1.0, p[2], 3.0]
}

pub const DOSES: Case = Case {
    name: "doses",
    parameters: &[1.3, 5.0, 2.1],
    problem: |p, direction| {
        let (rate, dose) = (p[0], p[1]);
        let half = term(direction, move |_, y| [-0.5 * rate * y[0]]);
        let empty = problem(&[0.0], 4.0 * direction, half.clone(), half);
        let give =
            |problem: Model, time| problem.with_jump(direction * time, move |y| y[0] += dose);
        dose_times(p).into_iter().fold(empty, give)
    },
    exact: |p, t| {
        let given = dose_times(p).into_iter().filter(|&time| time <= t);
        let (count, level) = given.fold((0.0, 0.0), |(count, level), time| {
            (
                count + 1.0,
                level + p[1] * (-p[0] * (t.min(4.0) - time)).exp(),
            )
        });
        Exact {
            state: vec![level],
            area: (count * p[1] - level) / p[0],
        }
    },
    root: None,
    clear: [1.0, 2.53],
};

/// `y' = -p[0] sqrt(y)` from one. At the level `p[1]` it is filled to one again.
pub const TANK: Case = Case {
    name: "tank",
    parameters: &[0.9, 0.2],
    problem: |p, direction| {
        let (rate, low) = (p[0], p[1]);
        let refill = Event::new(move |_, y: &Vector| y[0] - low).reset(|_, y| y[0] = 1.0);
        let [f, g] = [0.2, 0.8]
            .map(|share| term(direction, move |_, y| [-share * rate * y[0].abs().sqrt()]));
        problem(&[1.0], 4.3 * direction, f, g).with_event(refill)
    },
    exact: |p, t| {
        let (period, t) = (2.0 * (1.0 - p[1].sqrt()) / p[0], t.min(4.3));
        let root = 1.0 - 0.5 * p[0] * (t % period);
        let area = |root: f64| 2.0 * (1.0 - root.powi(3)) / (3.0 * p[0]);
        Exact {
            state: vec![root * root],
            area: (t / period).floor() * area(p[1].sqrt()) + area(root),
        }
    },
    root: Some(|p| 2.0 * (1.0 - p[1].sqrt()) / p[0]),
    clear: [0.7, 3.03],
};

/// `T' = 10 + p[0] on - T` from 20, with the heater off. It comes on at `p[1]`, and goes off at `p[2]`.
pub fn thermostat(p: &[f64], direction: f64) -> Model {
    let (power, low, high) = (p[0], p[1], p[2]);
    let on = Event::new(move |_, y: &Vector| y[0] - low).direction(Direction::Falling);
    let off = Event::new(move |_, y: &Vector| y[0] - high).direction(Direction::Rising);
    let f = term(direction, move |_, y| [power * y[1], 0.0]);
    problem(
        &[20.0, 0.0],
        3.0 * direction,
        f,
        term(direction, |_, y| [10.0 - y[0], 0.0]),
    )
    .with_event(on.reset(|_, y| y[1] = 1.0))
    .with_event(off.reset(|_, y| y[1] = 0.0))
}

pub const THERMOSTAT: Case = Case {
    name: "thermostat",
    parameters: &[20.0, 16.0, 23.0],
    problem: thermostat,
    exact: |p, t| {
        let (mut level, mut on, mut left, mut area) = (20.0, false, t.min(3.0), 0.0);
        loop {
            let (goal, threshold) = if on {
                (10.0 + p[0], p[2])
            } else {
                (10.0, p[1])
            };
            let s = ((level - goal) / (threshold - goal)).ln();
            let next = goal + (level - goal) * (-s.min(left)).exp();
            area += goal * s.min(left) + level - next;
            if left < s {
                return Exact {
                    state: vec![next, f64::from(on)],
                    area,
                };
            }
            (level, on, left) = (next, !on, left - s);
        }
    },
    root: Some(|p| (10.0 / (p[1] - 10.0)).ln()),
    clear: [0.83, 2.3],
};

fn passage(p: &[f64]) -> f64 {
    (9.0 * p[1] / (1.0 - p[1])).ln() / p[0]
}

/// Logistic growth at the rate `p[0]`, from a tenth up to `p[1]`, beside a clock that decays.
pub const FIRST_PASSAGE: Case = Case {
    name: "first passage",
    parameters: &[1.5, 0.8],
    problem: |p, direction| {
        let (rate, level) = (p[0], p[1]);
        let f = term(direction, move |_, y| [-y[0], rate * y[1]]);
        let g = term(direction, move |_, y| [0.0, -rate * y[1] * y[1]]);
        let arrival = Event::new(move |_, y: &Vector| y[1] - level).terminal();
        problem(&[1.0, 0.1], 4.0 * direction, f, g).with_event(arrival)
    },
    exact: |p, t| {
        let t = t.min(passage(p));
        Exact {
            state: vec![(-t).exp(), 1.0 / (1.0 + 9.0 * (-p[0] * t).exp())],
            area: -(-t).exp_m1(),
        }
    },
    root: Some(passage),
    clear: [0.7, 1.73],
};

/// The same with an event that only watches.
pub const WATCHED_PASSAGE: Case = Case {
    name: "watched passage",
    problem: |p, direction| {
        let (halting, level) = ((FIRST_PASSAGE.problem)(p, direction), p[1]);
        let (f, g) = imex_core::System::terms(&halting);
        problem(&[1.0, 0.1], 4.0 * direction, f.clone(), g.clone())
            .with_event(Event::new(move |_, y: &Vector| y[1] - level))
    },
    exact: |p, t| {
        let t = t.min(4.0);
        Exact {
            state: vec![(-t).exp(), 1.0 / (1.0 + 9.0 * (-p[0] * t).exp())],
            area: -(-t).exp_m1(),
        }
    },
    ..FIRST_PASSAGE
};

/// `y' = 2 t y` from one meets the moving level `p[0] e^t` once, and is reset to `p[1] t`.
fn meeting(p: &[f64]) -> f64 {
    0.5 + (0.25 + p[0].ln()).sqrt()
}

/// The second component is `y`, and the first its logarithm.
pub const MOVING_LEVEL: Case = Case {
    name: "moving level",
    parameters: &[1.2, 0.3],
    problem: |p, direction| {
        let (level, share) = (p[0], p[1]);
        let event = Event::new(move |t, y: &Vector| y[1] - level * (direction * t).exp());
        let reset = move |t: f64, y: &mut Vector| {
            y[1] = share * direction * t;
            y[0] = y[1].ln();
        };
        let f = term(direction, |t, y| [2.0 * t * y[1] / y[0].exp(), t * y[1]]);
        problem(
            &[0.0, 1.0],
            1.6 * direction,
            f,
            term(direction, |t, y| [0.0, t * y[1]]),
        )
        .with_event(event.reset(reset))
    },
    exact: |p, t| {
        let (t, root) = (t.min(1.6), meeting(p));
        let offset = if t < root {
            0.0
        } else {
            (p[1] * root).ln() - root * root
        };
        let logarithm = t * t + offset;
        Exact {
            state: vec![logarithm, logarithm.exp()],
            area: t.powi(3) / 3.0 + offset * (t - root),
        }
    },
    root: Some(meeting),
    clear: [0.7, 1.43],
};

/// No scheme is exact on these, as most are on the ball without drag.
pub const CASES: [Case; 7] = [
    BALL_WITH_DRAG,
    DOSES,
    TANK,
    THERMOSTAT,
    FIRST_PASSAGE,
    WATCHED_PASSAGE,
    MOVING_LEVEL,
];
