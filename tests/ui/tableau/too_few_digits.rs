imex_core::tableau! {
    struct Thirds;
    order = 2;
    explicit {
        0   | ;
        1/2 | 1/2;
        1   | 1/2, 1/2;
            | 0.3333, 0.3333, 0.3333;
    }
    implicit {
        0   | ;
        1/2 | 0, 1/2;
        1   | 0, 0, 1;
            | 1/3, 1/3, 0.3333;
    }
}

imex_core::tableau! {
    struct RoundedConstant;
    order = 2;
    let gamma = 0.2929;
    let delta = 1 - 1/(2*gamma);
    explicit {
        0     | ;
        gamma | gamma;
        1     | delta, 1 - delta;
              | delta, 1 - delta, 0;
    }
    implicit {
        0     | ;
        gamma | 0, gamma;
        1     | 0, 1 - gamma, gamma;
              | 0, 1 - gamma, gamma;
    }
}

fn main() {}
