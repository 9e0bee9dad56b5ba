//! The lowered scheme to tokens. Every path is absolute, so nothing in the caller's scope matters.

mod attributes;
mod rustdoc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;

use crate::fault::{Fault, Faults};
use crate::lower::{Ir, Need, Terms};
use crate::math::pair::{Butcher, Parts};
use crate::parse::Header;
use attributes::Attributes;

pub fn codegen(
    library: &TokenStream,
    header: Option<&Header>,
    ir: &Ir,
    faults: Faults,
) -> TokenStream {
    let errors = faults.into_vec().into_iter().map(Fault::into_compile_error);
    let Some(Header {
        attributes,
        visibility,
        name,
    }) = header
    else {
        return errors.collect();
    };
    let Attributes {
        on_type,
        on_every_item,
    } = Attributes::sort(attributes);
    // A coefficient may well be the square root of two.
    let on_impl = quote!(#on_every_item #[allow(clippy::approx_constant)]);
    let documentation = rustdoc::lines(ir);
    let label = name.unraw().to_string();
    let properties = properties(ir);
    let constants = constants(library, ir);
    let step = step(library, ir);
    let interpolation = (!ir.has_repeated_nodes).then(|| {
        let scales = slice(&ir.lagrange_scales);
        quote! {
            #on_impl
            impl #library::Interpolation for #name {
                const LAGRANGE_SCALES: &'static [::core::primitive::f64] = #scales;
            }
        }
    });
    quote! {
        #(#on_every_item #errors)*

        #on_type
        #(#[doc = #documentation])*
        #visibility struct #name;

        #on_impl
        impl #library::Scheme for #name {
            const NAME: &'static ::core::primitive::str = #label;
            #properties
            #constants
            #step
        }

        #interpolation
    }
}

fn properties(ir: &Ir) -> TokenStream {
    let properties = &ir.properties;
    let [stages, order, explicit_order, implicit_order, stage_order] = [
        ir.stages.len(),
        properties.order,
        properties.part_orders.explicit,
        properties.part_orders.implicit,
        properties.stage_order,
    ];
    let [first_same_as_last, stiffly_accurate, a_stable, l_stable] = [
        properties.first_same_as_last,
        properties.stiffly_accurate,
        properties.stability.a_stable,
        properties.stability.l_stable(),
    ];
    let (max_dae_index, interpolant_order) = (properties.max_dae_index, ir.interpolant.order);
    let embedded_order = option(properties.embedded_order);
    let r_infinity = float(properties.stability.at_infinity);
    let bounds = properties.step_bounds;
    let [imaginary, real, ssp] = [bounds.imaginary, bounds.real, bounds.ssp].map(float);
    quote! {
        const STAGES: ::core::primitive::usize = #stages;
        const ORDER: ::core::primitive::usize = #order;
        const EXPLICIT_ORDER: ::core::primitive::usize = #explicit_order;
        const IMPLICIT_ORDER: ::core::primitive::usize = #implicit_order;
        const EMBEDDED_ORDER: ::core::option::Option<::core::primitive::usize> = #embedded_order;
        const INTERPOLANT_ORDER: ::core::primitive::usize = #interpolant_order;
        const STAGE_ORDER: ::core::primitive::usize = #stage_order;
        const FIRST_SAME_AS_LAST: ::core::primitive::bool = #first_same_as_last;
        const STIFFLY_ACCURATE: ::core::primitive::bool = #stiffly_accurate;
        const MAX_DAE_INDEX: ::core::primitive::usize = #max_dae_index;
        const R_INFINITY: ::core::primitive::f64 = #r_infinity;
        const A_STABLE: ::core::primitive::bool = #a_stable;
        const L_STABLE: ::core::primitive::bool = #l_stable;
        const IMAGINARY_STABILITY_LIMIT: ::core::primitive::f64 = #imaginary;
        const REAL_STABILITY_LIMIT: ::core::primitive::f64 = #real;
        const SSP_COEFFICIENT: ::core::primitive::f64 = #ssp;

        type PerStage<__T> = [__T; #stages];
    }
}

fn constants(library: &TokenStream, ir: &Ir) -> TokenStream {
    let butcher = |tableau: &Butcher<f64>| {
        let (nodes, weights) = (slice(&tableau.nodes), slice(&tableau.weights));
        let rows = tableau.matrix.iter().map(|row| slice(row));
        let embedded = option(tableau.embedded.as_deref().map(slice));
        quote! {
            #library::__private::Butcher {
                nodes: #nodes,
                matrix: &[#(#rows),*],
                weights: #weights,
                embedded: #embedded,
            }
        }
    };
    let (explicit, implicit) = (
        butcher(&ir.tableaus.explicit),
        butcher(&ir.tableaus.implicit),
    );
    let diagonals = ir.distinct_diagonals;
    let explicit_galerkin = ir.galerkin.explicit.iter().map(|row| slice(row));
    let implicit_galerkin = ir.galerkin.implicit.iter().map(|row| slice(row));
    let explicit_interpolant = ir.interpolant.weights.explicit.iter().map(|row| slice(row));
    let implicit_interpolant = ir.interpolant.weights.implicit.iter().map(|row| slice(row));
    quote! {
        const TABLEAU: #library::Tableau = #library::__private::pair(#explicit, #implicit);
        const PLAN: #library::__private::Plan = #library::__private::Plan {
            diagonals: #diagonals,
            nodes: <Self as #library::Scheme>::TABLEAU.d(),
            explicit_galerkin: [#(#explicit_galerkin),*],
            implicit_galerkin: [#(#implicit_galerkin),*],
            interpolant: [&[#(#explicit_interpolant),*], &[#(#implicit_interpolant),*]],
        };
    }
}

fn step(library: &TokenStream, ir: &Ir) -> TokenStream {
    let private = quote!(#library::__private);
    let need = |need| match need {
        Need::Never => quote!(#private::Need::Never),
        Need::ForError => quote!(#private::Need::ForError),
        Need::Always => quote!(#private::Need::Always),
    };
    let stages = ir.stages.iter().enumerate().map(|(index, stage)| {
        let c = float(ir.tableaus.explicit.nodes[index]);
        let d = float(ir.tableaus.implicit.nodes[index]);
        let (diagonal, slot) = (float(stage.diagonal), stage.slot);
        let (f, g) = (need(stage.needs.explicit), need(stage.needs.implicit));
        let inputs = arguments(&stage.inputs);
        quote! {
            __stages.stage(
                #private::Stage {
                    index: #index, c: #c, d: #d, diagonal: #diagonal, slot: #slot, f: #f, g: #g,
                },
                #inputs
            )?;
        }
    });
    let error = ir.error.iter().map(arguments);
    let (from_last_stage, finish) = (ir.from_last_stage, arguments(&ir.finish));
    quote! {
        #[inline(always)]
        fn step<__E: #private::Stages>(__stages: &mut __E) -> ::core::result::Result<(), __E::Error> {
            #(#stages)*
            #(__stages.error(#error);)*
            __stages.finish(#from_last_stage, #finish);
            ::core::result::Result::Ok(())
        }
    }
}

/// The `f` terms and the `g` terms, as two arrays.
fn arguments(terms: &Parts<Terms>) -> TokenStream {
    let [f, g] = [&terms.explicit, &terms.implicit].map(|terms| {
        terms.iter().map(|&(index, coefficient)| {
            let coefficient = float(coefficient);
            quote!((#index, #coefficient))
        })
    });
    quote!([#(#f),*], [#(#g),*])
}

fn slice(values: &[f64]) -> TokenStream {
    let values = values.iter().map(|&value| float(value));
    quote!(&[#(#values),*])
}

/// Only `R_INFINITY` can be infinite; the limits on coefficients keep all else in range.
fn float(value: f64) -> TokenStream {
    if value.is_finite() {
        // Adding zero turns a negative zero into a plain one.
        Literal::f64_unsuffixed(value + 0.0).into_token_stream()
    } else {
        quote!(::core::primitive::f64::INFINITY)
    }
}

fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
