//! The variables of a rule, and the expressions that use them.
//!
//! In the generated code each variable has a *witness*: a value of no size whose type says what the variable holds.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Error, Ident, LitStr, Result};

use crate::bare;

#[derive(Default)]
pub(super) struct Scope {
    all: Vec<Variable>,
    /// The positions of those that are in scope.
    visible: Vec<usize>,
}

struct Variable {
    name: Ident,
    /// Whether it is a mistake that nothing uses it.
    awaits_use: bool,
}

/// One use of a variable.
#[derive(Clone, PartialEq)]
pub(super) struct Use {
    pub(super) name: Ident,
    pub(super) witness: Ident,
}

impl Use {
    fn of(name: &Ident, position: usize) -> Self {
        let span = Span::call_site().located_at(name.span());
        let witness = Ident::new(&format!("__o3_variable_{position}"), span);
        Self {
            name: name.clone(),
            witness,
        }
    }

    /// Its name for the builder.
    pub(super) fn text(&self) -> String {
        bare(&self.name)
    }
}

impl Scope {
    pub(super) fn find(&mut self, name: &Ident) -> Option<Use> {
        let position = *self
            .visible
            .iter()
            .find(|&&position| self.all[position].name == *name)?;
        self.all[position].awaits_use = false;
        Some(Use::of(name, position))
    }

    pub(super) fn bind(&mut self, name: &Ident, must_be_used: bool) -> Result<Use> {
        if self.find(name).is_some() {
            return Err(Error::new(
                name.span(),
                format!("the variable `{name}` is bound already"),
            ));
        }
        let awaits_use = must_be_used && !bare(name).starts_with('_');
        self.visible.push(self.all.len());
        self.all.push(Variable {
            name: name.clone(),
            awaits_use,
        });
        Ok(Use::of(name, self.all.len() - 1))
    }

    /// A variable for the value of an expression.
    pub(super) fn temporary(&mut self, span: Span) -> Result<Use> {
        self.bind(&Ident::new(&format!("__{}", self.all.len()), span), false)
    }

    /// Starts conditions whose variables stay among them. The answer is for [`leave`](Self::leave).
    pub(super) fn enter(&self) -> usize {
        self.visible.len()
    }

    pub(super) fn leave(&mut self, outer: usize, kept: &[Ident]) {
        let inner = self.visible.split_off(outer).into_iter();
        self.visible
            .extend(inner.filter(|&position| kept.contains(&self.all[position].name)));
    }

    /// A variable that stands in one place alone is most likely a misspelling of another.
    pub(super) fn check_all_used(&self) -> Result<()> {
        let Some(Variable { name, .. }) = self.all.iter().find(|one| one.awaits_use) else {
            return Ok(());
        };
        let message = format!(
            "the variable `{name}` stands nowhere else in the rule, so it matches anything; \
             write `_` if that is meant, or `({name})` for a value from outside the rule"
        );
        Err(Error::new(name.span(), message))
    }

    /// The variables in some code, those in its format strings included.
    pub(super) fn uses(&mut self, code: &impl ToTokens) -> Vec<Use> {
        let mut names = Vec::new();
        list_names(code.to_token_stream(), &mut names);
        let mut uses = Vec::new();
        for one in names.iter().filter_map(|name| self.find(name)) {
            if !uses.contains(&one) {
                uses.push(one);
            }
        }
        uses
    }
}

/// Whether the name at `position` is a field, a method or part of a path.
fn is_qualified(tokens: &[TokenTree], position: usize) -> bool {
    let sign = |back: usize| match tokens.get(position.wrapping_sub(back)) {
        Some(TokenTree::Punct(sign)) => sign.as_char(),
        _ => ' ',
    };
    matches!((sign(2), sign(1)), (':', ':')) || sign(1) == '.' && sign(2) != '.'
}

fn list_names(code: TokenStream, names: &mut Vec<Ident>) {
    let tokens = Vec::from_iter(code);
    for (position, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Ident(name) if !is_qualified(&tokens, position) => names.push(name.clone()),
            TokenTree::Group(group) => list_names(group.stream(), names),
            TokenTree::Literal(_) if let Ok(text) = syn::parse2::<LitStr>(token.clone().into()) => {
                for piece in text.value().split('{').skip(1) {
                    let name = piece.split(['}', ':']).next().unwrap_or_default();
                    let is_name = name.chars().all(|c| c.is_alphanumeric() || c == '_');
                    if is_name && let Ok(mut name) = syn::parse_str::<Ident>(name) {
                        name.set_span(text.span());
                        names.push(name);
                    }
                }
            }
            _ => {}
        }
    }
}

/// An expression as explanations show it, with `?` before each variable.
pub(super) fn source(code: &impl ToTokens, uses: &[Use]) -> String {
    let (tokens, mut text) = (Vec::from_iter(code.to_token_stream()), String::new());
    // Whether the last token takes no blank after it, and whether it ends an operand.
    let (mut is_tight, mut is_operand) = (true, false);
    for (position, token) in tokens.iter().enumerate() {
        let (piece, clings) = match token {
            TokenTree::Ident(name) => {
                let is_variable =
                    uses.iter().any(|one| one.name == *name) && !is_qualified(&tokens, position);
                (
                    format!("{}{}", if is_variable { "?" } else { "" }, bare(name)),
                    false,
                )
            }
            TokenTree::Group(group) => {
                let inner = source(&group.stream(), uses);
                match group.delimiter() {
                    Delimiter::Parenthesis => (format!("({inner})"), is_operand),
                    Delimiter::Bracket => (format!("[{inner}]"), is_operand),
                    Delimiter::Brace => (format!("{{ {inner} }}"), false),
                    Delimiter::None => (inner, false),
                }
            }
            TokenTree::Punct(sign) => (sign.to_string(), ".,:?".contains(sign.as_char())),
            TokenTree::Literal(literal) => (literal.to_string(), false),
        };
        text += if is_tight || clings { "" } else { " " };
        (is_tight, is_operand) = match token {
            TokenTree::Punct(sign) => {
                let is_prefix =
                    !is_operand && "!-*&".contains(sign.as_char()) && !text.ends_with('&');
                (
                    sign.spacing() == Spacing::Joint || ".:".contains(sign.as_char()) || is_prefix,
                    sign.as_char() == '?',
                )
            }
            _ => (false, true),
        };
        text += &piece;
    }
    text
}

/// The names of some variables, as a slice.
pub(super) fn names(uses: &[Use]) -> TokenStream {
    let names = uses.iter().map(Use::text);
    quote!(&[#(#names),*])
}

/// A closure that is given the values of `all`, and answers `body` with those that it `uses` in scope.
pub(super) fn function(
    env: &impl ToTokens,
    all: &[Use],
    uses: &[Use],
    body: &impl ToTokens,
) -> TokenStream {
    let values = Ident::new("__o3_values", Span::call_site());
    let bindings = uses.iter().map(|one @ Use { name, witness }| {
        let position = all.iter().position(|other| other == one);
        quote_spanned! {name.span()=>
            #[allow(unused_variables)]
            let #name = #witness.get(#values, #position)?;
        }
    });
    quote! {
        move |#env, #[allow(unused_variables)] #values| {
            #(#bindings)*
            let __o3_answer = #body;
            ::core::result::Result::Ok(__o3_answer)
        }
    }
}
