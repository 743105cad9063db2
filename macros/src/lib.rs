//! The derives and the `rule!` macro. Use them through the crate `o3`, which documents them and which their code names.
//!
//! They only read syntax and keep track of variables. What facts and rules mean is in `o3::typed`, and types are left to
//! the compiler, in code that has the spans of what the user wrote.

mod derive;
mod rule;

use proc_macro::TokenStream;

/// Makes a struct a kind of fact. See the trait of this name.
#[proc_macro_derive(Fact, attributes(o3))]
pub fn fact(input: TokenStream) -> TokenStream {
    expand(input, derive::fact)
}

/// Makes an enum or a newtype one value of a slot. See the trait of this name.
#[proc_macro_derive(Atom, attributes(o3))]
pub fn atom(input: TokenStream) -> TokenStream {
    expand(input, derive::atom)
}

/// A rule on structs, whose fields, types and variables the compiler checks. It makes a `TypedRule`, which has the syntax.
#[proc_macro]
pub fn rule(input: TokenStream) -> TokenStream {
    expand(input, rule::expand)
}

fn expand<T: syn::parse::Parse>(
    input: TokenStream,
    expand: fn(T) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    let code = syn::parse(input).and_then(expand);
    code.unwrap_or_else(syn::Error::into_compile_error).into()
}

/// The name that programs know a Rust name by: `CreditScore` and `credit_score` are both `credit-score`.
fn kebab(name: &syn::Ident) -> String {
    heck::AsKebabCase(bare(name)).to_string()
}

/// A name without the `r#` of a keyword.
fn bare(name: &syn::Ident) -> String {
    syn::ext::IdentExt::unraw(name).to_string()
}
