use imex_core::{Interpolation, Problem, Qoi, Scheme, Solver};

imex_core::tableau! {
    struct Broken;
    let half = 1/0;
    order = 2;
    explicit {
        0 | ;
        1 | 1;
          | half, half;
    }
    implicit {
        0 | ;
        1 | 1/2, 1/2;
          | 1/2, 1/2;
    }
}

fn order<S: Interpolation + Copy>(_: S) -> usize {
    S::ORDER
}

fn main() {
    println!("{Broken:?} {} {:?}", order(Broken), Broken::TABLEAU.c());
    let problem = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0]);
    let solution = Solver::new(Broken).steps(4).solve(&problem).unwrap();
    println!("{}", solution.estimate(&Qoi::at_end([1.0])).unwrap());
}
