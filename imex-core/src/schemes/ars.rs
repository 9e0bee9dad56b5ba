//! Ascher, Ruuth and Spiteri's pairs, named for their implicit stages, explicit stages and order.

crate::tableau! {
    /// `ARS(1,1,1)`, forward-backward Euler.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars111;

    order = 1;

    explicit {
        0 | 0;
        1 | 1;
          | 1, 0;
    }
    implicit {
        0 | 0;
        1 | 0, 1;
          | 0, 1;
    }
}

crate::tableau! {
    /// `ARS(1,2,1)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars121;

    order = 1;

    explicit {
        0 | 0;
        1 | 1;
          | 0, 1;
    }
    implicit {
        0 | 0;
        1 | 0, 1;
          | 0, 1;
    }
}

crate::tableau! {
    /// `ARS(1,2,2)`, the implicit-explicit midpoint rule.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars122;

    order = 2;

    explicit {
        0   | 0;
        1/2 | 1/2;
            | 0,   1;
    }
    implicit {
        0   | 0;
        1/2 | 0, 1/2;
            | 0, 1;
    }
}

crate::tableau! {
    /// `ARS(2,2,2)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars222;

    order = 2;
    let gamma = 1 - sqrt(2)/2;
    let delta = 1 - 1/(2*gamma);

    explicit {
        0     | 0;
        gamma | gamma;
        1     | delta, 1 - delta;
              | delta, 1 - delta, 0;
    }
    implicit {
        0     | 0;
        gamma | 0, gamma;
        1     | 0, 1 - gamma, gamma;
              | 0, 1 - gamma, gamma;
    }
}

crate::tableau! {
    /// `ARS(2,3,2)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars232;

    order = 2;
    let gamma = 1 - sqrt(2)/2;
    let delta = -2*sqrt(2)/3;

    explicit {
        0     | 0;
        gamma | gamma;
        1     | delta, 1 - delta;
              | 0,     1 - gamma, gamma;
    }
    implicit {
        0     | 0;
        gamma | 0, gamma;
        1     | 0, 1 - gamma, gamma;
              | 0, 1 - gamma, gamma;
    }
}

crate::tableau! {
    /// `ARS(2,3,3)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars233;

    order = 3;
    let gamma = (3 + sqrt(3))/6;

    explicit {
        0         | 0;
        gamma     | gamma;
        1 - gamma | gamma - 1, 2*(1 - gamma);
                  | 0,         1/2,           1/2;
    }
    implicit {
        0         | 0;
        gamma     | 0, gamma;
        1 - gamma | 0, 1 - 2*gamma, gamma;
                  | 0, 1/2,         1/2;
    }
}

crate::tableau! {
    /// `ARS(3,4,3)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars343;

    order = 3;
    let gamma = 0.4358665215084590;
    let a42 = 0.5529291480359398;
    let a43 = a42;
    let b1 = -3/2*gamma*gamma + 4*gamma - 1/4;
    let b2 = 3/2*gamma*gamma - 5*gamma + 5/4;
    let a31 = (1 - 9/2*gamma + 3/2*gamma*gamma)*a42 + (11/4 - 21/2*gamma + 15/4*gamma*gamma)*a43 - 7/2 + 13*gamma - 9/2*gamma*gamma;
    let a32 = (-1 + 9/2*gamma - 3/2*gamma*gamma)*a42 + (-11/4 + 21/2*gamma - 15/4*gamma*gamma)*a43 + 4 - 25/2*gamma + 9/2*gamma*gamma;
    let a41 = 1 - a42 - a43;

    explicit {
        0             | 0;
        gamma         | gamma;
        (1 + gamma)/2 | a31,   a32;
        1             | a41,   a42, a43;
                      | 0,     b1,  b2,  gamma;
    }
    implicit {
        0             | 0;
        gamma         | 0, gamma;
        (1 + gamma)/2 | 0, (1 - gamma)/2, gamma;
        1             | 0, b1,            b2,    gamma;
                      | 0, b1,            b2,    gamma;
    }
}

crate::tableau! {
    /// `ARS(4,4,3)`.
    /// By Ascher, Ruuth and Spiteri (1997).
    pub struct Ars443;

    order = 3;
    allow(repeated_nodes);

    explicit {
        0   | 0;
        1/2 | 1/2;
        2/3 | 11/18, 1/18;
        1/2 | 5/6,   -5/6, 1/2;
        1   | 1/4,   7/4,  3/4, -7/4;
            | 1/4,   7/4,  3/4, -7/4, 0;
    }
    implicit {
        0   | 0;
        1/2 | 0, 1/2;
        2/3 | 0, 1/6,  1/2;
        1/2 | 0, -1/2, 1/2,  1/2;
        1   | 0, 3/2,  -3/2, 1/2, 1/2;
            | 0, 3/2,  -3/2, 1/2, 1/2;
    }
}
