//! Recognising the tests that the matcher may be able to work out in place. Only their types can settle that.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{BinOp, Expr, ExprBinary, ExprLit, ExprUnary, Lit, UnOp};

use super::scope::Use;
use super::syntax::name_of;

/// An `Option<Compared>` for a test whose arguments are `uses`.
pub(super) fn of(test: &Expr, uses: &[Use]) -> TokenStream {
    match compared(test, uses) {
        Some(compared) => quote!(::core::option::Option::Some(#compared)),
        None => quote!(::core::option::Option::None),
    }
}

fn compared(test: &Expr, uses: &[Use]) -> Option<TokenStream> {
    let Expr::Binary(ExprBinary {
        left, op, right, ..
    }) = test
    else {
        return None;
    };
    let [less, equal, greater] = match op {
        BinOp::Lt(_) => [true, false, false],
        BinOp::Le(_) => [true, true, false],
        BinOp::Eq(_) => [false, true, false],
        BinOp::Ne(_) => [true, false, true],
        BinOp::Ge(_) => [false, true, true],
        BinOp::Gt(_) => [false, false, true],
        _ => return None,
    };
    let (left, right) = (side(left, uses)?, side(right, uses)?);
    Some(quote!(::o3::typed::plumbing::Compared([#less, #equal, #greater], [#left, #right])))
}

fn side(operand: &Expr, uses: &[Use]) -> Option<TokenStream> {
    let variable = |operand: &Expr, shift: i64| {
        let position = uses
            .iter()
            .position(|one| Some(&one.name) == name_of(operand))?;
        let witness = &uses[position].witness;
        Some(quote!(::o3::typed::plumbing::Side::variable(#witness, #position, #shift)))
    };
    let constant =
        |value: TokenStream| Some(quote!(::o3::typed::plumbing::Side::constant(&#value)));
    match operand {
        Expr::Binary(ExprBinary {
            left,
            op: BinOp::Add(_),
            right,
            ..
        }) => variable(left, integer(right)?),
        Expr::Binary(ExprBinary {
            left,
            op: BinOp::Sub(_),
            right,
            ..
        }) => variable(left, integer(right)?.checked_neg()?),
        Expr::Lit(ExprLit {
            lit: Lit::Float(_) | Lit::Str(_),
            ..
        }) => constant(quote!(#operand)),
        Expr::Path(path) => variable(operand, 0).or_else(|| {
            // A name such as `None` may have no type of its own. A constant or a local variable has.
            let name = path.path.segments.last()?.ident.to_string();
            let is_mixed = name.contains(char::is_uppercase) && name.contains(char::is_lowercase);
            constant(quote!(#operand)).filter(|_| !is_mixed)
        }),
        other => integer(other).and_then(|number| constant(quote!(#number))),
    }
}

fn integer(expression: &Expr) -> Option<i64> {
    match expression {
        Expr::Lit(ExprLit {
            lit: Lit::Int(number),
            ..
        }) => number.base10_parse().ok(),
        Expr::Unary(ExprUnary {
            op: UnOp::Neg(_),
            expr,
            ..
        }) => integer(expr)?.checked_neg(),
        _ => None,
    }
}
