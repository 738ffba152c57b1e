//! Tokens in postfix order, by precedence climbing.

use pseudosym_expr::graph::Span;

use crate::error::{Error, ErrorKind};
use crate::text::lexer::{Token, plain_number};

/// Bounds the recursion of the parser and of every later pass over the graph.
const MAX_DEPTH: usize = 256;
/// A longer sum is added up in groups of this many terms, so that it nests less deeply.
const GROUP: usize = 64;

#[derive(Clone, Debug)]
pub(crate) enum Word {
    Number(String),
    Name(String),
    /// An operator, or a function by the name as typed, with its number of operands.
    Apply(String, usize),
}

/// The place and the depth of an operand that has been read.
struct Operand {
    span: Span,
    depth: usize,
}

/// How tightly an operator holds its operands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

/// The binding of an infix operator, and the loosest one allowed in its right operand.
fn infix(symbol: &str) -> Option<(Binding, Binding)> {
    match symbol {
        "<" | "<=" | ">" | ">=" | "==" | "!=" => Some((Binding::Comparison, Binding::Sum)),
        "+" | "-" => Some((Binding::Sum, Binding::Product)),
        "*" | "/" => Some((Binding::Product, Binding::Sign)),
        "^" => Some((Binding::Power, Binding::Power)),
        _ => None,
    }
}

pub(crate) fn parse(tokens: &[(Token<'_>, Span)]) -> Result<Vec<(Word, Span)>, Error> {
    let Some((_, last)) = tokens.last() else {
        return Err(syntax(
            &(0..0),
            "the formula is empty",
            "write `0` for zero",
        ));
    };
    let mut parser = Parser {
        tokens,
        last,
        depth: 0,
        postfix: Vec::new(),
    };
    parser.expression(Binding::Comparison)?;
    match parser.tokens.first() {
        None => Ok(parser.postfix),
        Some((token, span)) => Err(leftover(*token, span)),
    }
}

struct Parser<'a> {
    tokens: &'a [(Token<'a>, Span)],
    last: &'a Span,
    depth: usize,
    postfix: Vec<(Word, Span)>,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Option<&'a (Token<'a>, Span)> {
        self.tokens.split_off_first()
    }

    fn take(&mut self, symbol: &'static str) -> Option<&'a Span> {
        let (token, span) = self.tokens.first()?;
        (*token == Token::Symbol(symbol)).then(|| {
            self.advance();
            span
        })
    }

    fn expression(&mut self, loosest: Binding) -> Result<Operand, Error> {
        self.depth += 1;
        let mut left = self.operand()?;
        let mut compared = false;
        // The terms in the present group of a sum, and the sum of the groups before it.
        let (mut terms, mut earlier) = (1, None);
        while let Some((Token::Symbol(symbol), at)) = self.tokens.first()
            && let Some((binding, right_binding)) = infix(symbol)
            && binding >= loosest
        {
            if binding == Binding::Comparison && std::mem::replace(&mut compared, true) {
                let remedy = "write `(a < x)*(x < b)` for a < x < b";
                return Err(syntax(at, "comparisons cannot be chained", remedy));
            }
            self.advance();
            terms += usize::from(binding == Binding::Sum);
            if binding == Binding::Comparison || terms > GROUP {
                left = self.added(earlier.take(), left)?;
            }
            let right = self.expression(right_binding)?;
            if terms > GROUP {
                let span = at.start..right.span.end;
                let first = if *symbol == "-" {
                    self.apply("-", vec![right], span)?
                } else {
                    right
                };
                (terms, earlier) = (1, Some(std::mem::replace(&mut left, first)));
                continue;
            }
            let span = left.span.start..right.span.end;
            left = self.apply(symbol, vec![left, right], span)?;
        }
        self.depth -= 1;
        self.added(earlier, left)
    }

    /// The last operand, added to the one before it if there is one.
    fn added(&mut self, earlier: Option<Operand>, last: Operand) -> Result<Operand, Error> {
        let Some(earlier) = earlier else {
            return Ok(last);
        };
        let span = earlier.span.start..last.span.end;
        self.apply("+", vec![earlier, last], span)
    }

    fn operand(&mut self) -> Result<Operand, Error> {
        let expected = "a number, a name or `(` must come here";
        let Some((token, span)) = self.advance() else {
            let remedy = "add the missing operand after this";
            return Err(syntax(self.last, "the formula ends too early", remedy));
        };
        if self.depth > MAX_DEPTH {
            return Err(too_deep(span));
        }
        match *token {
            Token::Number(text) => self.emit(Word::Number(plain_number(text)), &[], span.clone()),
            Token::Name(name) => match self.take("(") {
                Some(open) => self.call(name, span.start, open),
                None => self.emit(Word::Name(name.to_owned()), &[], span.clone()),
            },
            Token::Symbol("+") => self.expression(Binding::Sign),
            Token::Symbol("-") => {
                let operand = self.expression(Binding::Sign)?;
                let whole = span.start..operand.span.end;
                self.apply("-", vec![operand], whole)
            }
            Token::Symbol("(") => {
                let mut inner = self.expression(Binding::Comparison)?;
                inner.span = span.start..self.close(span)?;
                if let Some((_, whole)) = self.postfix.last_mut() {
                    *whole = inner.span.clone();
                }
                Ok(inner)
            }
            Token::Symbol(symbol) => Err(syntax(span, format!("unexpected `{symbol}`"), expected)),
        }
    }

    fn call(&mut self, name: &str, start: usize, open: &Span) -> Result<Operand, Error> {
        if let Some(close) = self.take(")") {
            return self.apply(name, Vec::new(), start..close.end);
        }
        let mut arguments = vec![self.expression(Binding::Comparison)?];
        while self.take(",").is_some() {
            arguments.push(self.expression(Binding::Comparison)?);
        }
        let end = self.close(open)?;
        self.apply(name, arguments, start..end)
    }

    /// Takes the bracket that closes `open`, and returns where it ends.
    fn close(&mut self, open: &Span) -> Result<usize, Error> {
        match self.advance() {
            Some((Token::Symbol(")"), span)) => Ok(span.end),
            Some((token, span)) => Err(leftover(*token, span)),
            None => Err(syntax(
                open,
                "this bracket is never closed",
                "add the missing `)`",
            )),
        }
    }

    fn apply(&mut self, name: &str, operands: Vec<Operand>, span: Span) -> Result<Operand, Error> {
        self.emit(
            Word::Apply(name.to_owned(), operands.len()),
            &operands,
            span,
        )
    }

    fn emit(&mut self, word: Word, operands: &[Operand], span: Span) -> Result<Operand, Error> {
        let depth = 1 + operands.iter().map(|a| a.depth).max().unwrap_or(0);
        if depth > MAX_DEPTH {
            return Err(too_deep(&span));
        }
        self.postfix.push((word, span.clone()));
        Ok(Operand { span, depth })
    }
}

/// A token that follows a complete operand and is no operator.
fn leftover(token: Token<'_>, span: &Span) -> Error {
    match token {
        Token::Symbol(")") => syntax(
            span,
            "this bracket was never opened",
            "remove it, or add the missing `(`",
        ),
        Token::Symbol(",") => syntax(
            span,
            "unexpected `,`",
            "a comma only separates the arguments of a function; write decimals with a point",
        ),
        Token::Name(unit @ ("j" | "J" | "i")) => syntax(
            span,
            format!("an operator is missing before `{unit}`"),
            "write an imaginary number as a product with `i`, as in `2*i`",
        ),
        _ => syntax(
            span,
            format!("an operator is missing before `{}`", token.text()),
            "write products with `*`, as in `2*x`, and functions with brackets, as in `sin(x)`",
        ),
    }
}

fn syntax(span: &Span, message: impl Into<String>, remedy: &str) -> Error {
    Error::new(ErrorKind::Syntax, span, message, remedy)
}

fn too_deep(span: &Span) -> Error {
    Error::new(
        ErrorKind::Limit,
        span,
        format!("the formula nests deeper than the limit of {MAX_DEPTH} operations"),
        "name an inner part in `[definitions]`, or break a long product into bracketed groups",
    )
}
