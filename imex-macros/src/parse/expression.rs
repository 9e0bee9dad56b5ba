//! Entries. They are kept in postfix order, so that a long sum needs no recursion.

use proc_macro2::{Delimiter, Group, TokenTree};

use super::literal::{self, Literal};
use super::{contents, is_punct, too_deep};
use crate::fault::{Fault, Faults, Site};
use crate::limits::MAX_NESTING;

pub struct Expression {
    pub site: Site,
    /// Each with the site of the subexpression that it completes. Empty after a syntax error.
    pub operations: Vec<(Operation, Site)>,
}

pub enum Operation {
    Number(Literal),
    Name(String),
    Negate,
    SquareRoot,
    Binary(Operator),
}

#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// Binary operators that group to the left, loosest first.
const LEVELS: [[(char, Operator); 2]; 2] = [
    [('+', Operator::Add), ('-', Operator::Subtract)],
    [('*', Operator::Multiply), ('/', Operator::Divide)],
];
const OPERAND: &str = "expected a number, a name, `sqrt(..)` or `(..)`";

/// `neighbour` is blamed when there are no tokens.
pub fn parse(tokens: &[TokenTree], neighbour: Site, faults: &mut Faults) -> Expression {
    let site = Site::of(tokens).unwrap_or(neighbour);
    let mut operations = Vec::new();
    if faults
        .keep(parse_all(tokens, site, 0, &mut operations))
        .is_none()
    {
        operations.clear();
    }
    Expression { site, operations }
}

fn parse_all(
    tokens: &[TokenTree],
    site: Site,
    depth: usize,
    output: &mut Vec<(Operation, Site)>,
) -> Result<(), Fault> {
    let mut parser = Parser {
        rest: tokens,
        last: site,
        output,
    };
    parser.binary(0, depth)?;
    let Some(extra) = parser.rest.first() else {
        return Ok(());
    };
    let fault = Site::from(extra).fault("expected an operator or the end of the entry");
    Err(fault.help(if is_punct(extra, '.') {
        "a point needs a digit between it and an exponent, as in `1.0e-3`"
    } else {
        "separate entries with `,`, and write products with `*`"
    }))
}

struct Parser<'a> {
    rest: &'a [TokenTree],
    /// The token taken last.
    last: Site,
    output: &'a mut Vec<(Operation, Site)>,
}

impl<'a> Parser<'a> {
    fn take_if(&mut self, wanted: impl Fn(&TokenTree) -> bool) -> Option<&'a TokenTree> {
        let (token, rest) = self.rest.split_first().filter(|(next, _)| wanted(next))?;
        (self.rest, self.last) = (rest, token.into());
        Some(token)
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.take_if(|token| is_punct(token, symbol)).is_some()
    }

    fn here(&self) -> Site {
        self.rest.first().map_or(self.last, Site::from)
    }

    fn emit(&mut self, operation: Operation, start: Site) {
        self.output.push((operation, start.to(self.last)));
    }

    fn binary(&mut self, level: usize, depth: usize) -> Result<(), Fault> {
        let Some(operators) = LEVELS.get(level) else {
            return self.signed_power(depth);
        };
        let start = self.here();
        self.binary(level + 1, depth)?;
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.eat(*symbol)) {
            self.binary(level + 1, depth)?;
            self.emit(Operation::Binary(operator), start);
        }
        Ok(())
    }

    /// As in print, `-2^2` is `-4` and `2^3^2` is `2^9`.
    fn signed_power(&mut self, depth: usize) -> Result<(), Fault> {
        let start = self.here();
        if depth > MAX_NESTING {
            return Err(too_deep(start));
        }
        if self.eat('+') {
            self.signed_power(depth + 1)?;
        } else if self.eat('-') {
            self.signed_power(depth + 1)?;
            self.emit(Operation::Negate, start);
        } else {
            self.operand(depth)?;
            if self.eat('^') {
                self.signed_power(depth + 1)?;
                self.emit(Operation::Binary(Operator::Power), start);
            }
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<(), Fault> {
        let start = self.here();
        let point = if self.eat('.') { "." } else { "" };
        match self.take_if(|token| point.is_empty() || matches!(token, TokenTree::Literal(_))) {
            Some(TokenTree::Literal(literal)) => self.number(format!("{point}{literal}"), start),
            Some(TokenTree::Group(group)) if is_parenthesised(group) => self.group(group, depth),
            Some(TokenTree::Ident(name)) => self.name_or_call(name.to_string(), depth),
            Some(star) if is_punct(star, '*') => {
                Err(start.fault(OPERAND).help("write a power as `x^2`"))
            }
            _ => Err(start.fault(OPERAND)),
        }
    }

    fn number(&mut self, text: String, start: Site) -> Result<(), Fault> {
        // Another macro can hand over a literal with its sign inside.
        let unsigned = text.trim_start_matches('-');
        let literal = literal::parse(unsigned.to_owned(), start.to(self.last))?;
        self.emit(Operation::Number(literal), start);
        if unsigned != text {
            self.emit(Operation::Negate, start);
        }
        Ok(())
    }

    fn name_or_call(&mut self, name: String, depth: usize) -> Result<(), Fault> {
        let start = self.last;
        let argument = self
            .take_if(|token| matches!(token, TokenTree::Group(group) if is_parenthesised(group)));
        match (name.as_str(), argument) {
            ("sqrt", Some(TokenTree::Group(argument))) => {
                self.group(argument, depth)?;
                self.emit(Operation::SquareRoot, start);
            }
            ("sqrt", _) => return Err(start.fault("`sqrt` needs its argument in parentheses")),
            ("_", _) => return Err(start.fault("`_` can only stand alone, in place of a node")),
            (_, None) => self.emit(Operation::Name(name), start),
            (_, Some(_)) => {
                let fault = start.fault(format!("unknown function `{name}`"));
                let otherwise = "the only function is `sqrt`, and a product needs its `*`";
                return Err(fault.suggest(&name, ["sqrt"], otherwise));
            }
        }
        Ok(())
    }

    fn group(&mut self, group: &Group, depth: usize) -> Result<(), Fault> {
        parse_all(
            &contents(group),
            group.span().into(),
            depth + 1,
            self.output,
        )
    }
}

/// A fragment passed on by `macro_rules!` is in invisible parentheses.
fn is_parenthesised(group: &Group) -> bool {
    matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None)
}
