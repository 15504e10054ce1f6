//! From an action's roles to a tool with typed arguments, or to the question that must come first.

use alloy::primitives::U256;

use super::frame::Frame;
use super::phrases::{Noun, Size};
use super::terms::{OrderWord, Topic, Verb};
use super::values::{ask, decimal, party, quantity, spender, token};
use super::{Gap, Hole, Lexicon, quoted, unclear};
use crate::agent::old::cow::Wish;
use crate::agent::old::routes::{self, Pick};
use crate::agent::old::uniswap::{Swap, Trade};
use crate::agent::old::{Allowance, App, Collectible, Party, Quantity, Tool};
use crate::chain::TokenRef;
use crate::types::{Decimal, parse_uint};

/// Each token that is wrapped, and what it becomes.
const WRAPPINGS: [[&str; 2]; 3] = [["ETH", "WETH"], ["POL", "WPOL"], ["stETH", "wstETH"]];

/// `follows` says whether a step comes before this one.
pub fn tool(mut frame: Frame, follows: bool, lexicon: &Lexicon<'_>) -> Result<Tool, Gap> {
    if !frame.topics.contains(&Topic::Nft)
        && let Some(address) = frame.collection.take()
    {
        match frame.party {
            None => frame.party = Some(address),
            Some(_) => frame.what.address = address.name.map(|address| (address, true)),
        }
    }
    let amount = || quantity(&frame.what, follows, Hole::Paid, lexicon);
    let payee = || {
        frame.party.as_ref().map_or_else(
            || ask("To which address?", Hole::Party),
            |noun| party(noun, lexicon),
        )
    };
    let tool = match frame.verb {
        Verb::Send if frame.venue.is_some() && frame.party.is_none() => {
            return unclear(
                "A protocol takes no plain payments. Did you mean \"supply\", \"repay\" or \"stake\"?",
            );
        }
        Verb::Send if frame.topics.contains(&Topic::Nft) => send_nft(&frame, payee, lexicon)?,
        Verb::Send => Tool::Send {
            quantity: amount()?,
            to: payee()?,
        },
        Verb::Swap | Verb::Buy => trade(&frame, follows, lexicon)?,
        Verb::Wrap | Verb::Unwrap | Verb::Stake | Verb::Unstake => {
            convert(&frame, amount()?, lexicon)?
        }
        Verb::Approve => {
            let allowance = match (&frame.what.size, token(&frame.what, lexicon)?) {
                (Some(Size::Unlimited | Size::Max), Some(token)) => Allowance::Unlimited(token),
                (Some(Size::Unlimited | Size::Max), None) => {
                    return ask("Of which token?", Hole::Paid);
                }
                _ => Allowance::Exactly(amount()?),
            };
            let who = frame.party.as_ref().map_or_else(
                || ask("For which spender?", Hole::Party),
                |noun| spender(noun, lexicon),
            );
            Tool::Approve {
                allowance,
                spender: who?,
            }
        }
        Verb::Revoke => revoke(&frame, lexicon)?,
        Verb::Supply => Tool::Supply(amount()?),
        Verb::Withdraw => Tool::Withdraw(whole_or(&frame, follows, amount, lexicon)?),
        Verb::Borrow => Tool::Borrow {
            quantity: amount()?,
            is_risk_accepted: false,
        },
        Verb::Repay => Tool::Repay(whole_or(&frame, follows, amount, lexicon)?),
        Verb::Claim => claim(&frame, lexicon)?,
        Verb::Bridge => {
            let quantity = amount()?;
            let to = if frame.party.is_some() {
                payee()?
            } else {
                Party::Me
            };
            let Some(target) = &frame.to_chain else {
                return ask("To which chain?", Hole::Target);
            };
            Tool::Bridge {
                quantity,
                chain_id: lexicon.chain(target)?,
                to,
            }
        }
        Verb::Finish if frame.what.size.is_none() && frame.what.name.is_none() => {
            Tool::FinishBridge(frame.hash)
        }
        _ => return unclear("I did not understand what to do."),
    };
    match frame.venue.filter(|venue| {
        Some(*venue) != tool.app()
            && !(*venue == App::LIDO && matches!(tool, Tool::Wrap(_) | Tool::Unwrap(_)))
    }) {
        Some(venue) => unclear(format!(
            "I do not know what {} has to do with this request.",
            venue.name
        )),
        None => Ok(tool),
    }
}

fn whole_number(digits: &str) -> Result<U256, Gap> {
    parse_uint(digits).map_or_else(
        || unclear(format!("{} is not a whole number.", quoted(digits))),
        Ok,
    )
}

fn send_nft(
    frame: &Frame,
    payee: impl Fn() -> Result<Party, Gap>,
    lexicon: &Lexicon<'_>,
) -> Result<Tool, Gap> {
    let (Some(id), Some(collection)) = (&frame.id, &frame.collection) else {
        return unclear(
            "An NFT goes by its id and its collection's address, as in \"send NFT 7 of 0x… to 0x…\".",
        );
    };
    let count = match &frame.what {
        Noun {
            size: None,
            name: None,
            ..
        } => None,
        Noun {
            size: Some(Size::Number((digits, 0))),
            name: None,
            ..
        } => Some(whole_number(digits)?),
        _ => return unclear("That gives a token beside the NFT. Send them in two steps."),
    };
    Ok(Tool::SendNft {
        nft: Collectible {
            collection: party(collection, lexicon)?,
            id: whole_number(id)?,
        },
        count,
        to: payee()?,
    })
}

/// One side must be exact. The other may have a limit.
pub fn swap(frame: &Frame, follows: bool, lexicon: &Lexicon<'_>) -> Result<Swap, Gap> {
    let sell = &frame.what;
    let buy = &frame.other;
    let needed = |noun: &Noun, question: &str, hole| {
        token(noun, lexicon)?.map_or_else(|| ask(question, hole), Ok)
    };
    let sold = || needed(sell, "Which token do you want to pay with?", Hole::Paid);
    let bought = || needed(buy, "Which token do you want to receive?", Hole::Received);
    let is_exact = |side: &Noun| side.size.is_some() && side.bound.is_none();
    let (trade, open, hole) = match (is_exact(sell), is_exact(buy)) {
        (true, true) => {
            return unclear(
                "Only one of the two amounts can be exact. Put \"at least\" or \"at most\" before the other.",
            );
        }
        (false, true)
            if !matches!(
                buy.size,
                Some(Size::Number(_) | Size::Dollars(_) | Size::Native(_))
            ) =>
        {
            return unclear("A share goes with what you sell, as in \"swap all my USDC for ETH\".");
        }
        (false, true) => (
            Trade::Buy(quantity(buy, false, Hole::Received, lexicon)?, sold()?),
            sell,
            Hole::Paid,
        ),
        (false, false) if sell.bound.is_some() => {
            return unclear("How much? One of the two amounts must be exact.");
        }
        _ => (
            Trade::Sell(quantity(sell, follows, Hole::Paid, lexicon)?, bought()?),
            buy,
            Hole::Received,
        ),
    };
    let limit = open
        .bound
        .map(|_| quantity(open, false, hole, lexicon))
        .transpose()?;
    Ok(Swap {
        trade,
        limit,
        slippage: frame.slippage.as_ref().map(decimal).transpose()?,
        accepted_limit: None,
    })
}

fn symbol(token: Option<&TokenRef>) -> &str {
    match token {
        Some(TokenRef::Symbol(symbol) | TokenRef::Both(symbol, _)) => symbol,
        _ => "",
    }
}

/// "Turn ETH into WETH" is no trade.
fn trade(frame: &Frame, follows: bool, lexicon: &Lexicon<'_>) -> Result<Tool, Gap> {
    let swap = swap(frame, follows, lexicon)?;
    if frame.venue.unwrap_or(lexicon.app) == App::COW || !frame.order.is_empty() {
        if frame.order.contains(if swap.limit.is_some() {
            &OrderWord::Market
        } else {
            &OrderWord::Limit
        }) {
            return unclear(
                "A limit order has a limit, as in \"for at least 3000 USDC\", and a market order has none.",
            );
        }
        let lifetime = frame.order.iter().find_map(|word| {
            if let OrderWord::Lifetime(seconds) = word {
                Some(*seconds)
            } else {
                None
            }
        });
        if lifetime.is_some()
            && swap.limit.is_none()
            && frame.venue.unwrap_or(lexicon.app) != App::COW
        {
            return unclear(
                "I cannot act later. For an order that lasts that long, add a limit or \"on CoW\".",
            );
        }
        return Ok(Tool::Order(Wish {
            swap,
            lifetime,
            is_partial: frame.order.contains(&OrderWord::Partial(true)),
        }));
    }
    if frame.venue.unwrap_or(lexicon.app) == App::ZEROX {
        return Ok(Tool::Routes(routes::Wish::Swap(swap), Some(Pick::Only)));
    }
    if let Swap {
        trade: Trade::Sell(quantity, bought),
        limit: None,
        slippage: None,
        ..
    } = &swap
        && frame.venue != Some(App::UNISWAP)
    {
        let [from, to] = [quantity.token(), Some(bought)].map(symbol);
        match () {
            () if WRAPPINGS.contains(&[from, to]) => return Ok(Tool::Wrap(quantity.clone())),
            () if WRAPPINGS.contains(&[to, from]) => return Ok(Tool::Unwrap(quantity.clone())),
            () if [from, to] == ["ETH", "stETH"] && frame.venue == Some(App::LIDO) => {
                return Ok(Tool::Stake(quantity.clone()));
            }
            () => {}
        }
    }
    Ok(Tool::Swap(swap))
}

/// What it becomes may be named, and must then be right.
fn convert(frame: &Frame, quantity: Quantity, lexicon: &Lexicon<'_>) -> Result<Tool, Gap> {
    let target = token(&frame.other, lexicon)?;
    let [from, to] = [quantity.token(), target.as_ref()].map(symbol);
    let (fits, tool): (bool, fn(Quantity) -> Tool) = match frame.verb {
        Verb::Wrap => (WRAPPINGS.contains(&[from, to]), Tool::Wrap),
        Verb::Unwrap => (WRAPPINGS.contains(&[to, from]), Tool::Unwrap),
        Verb::Stake => (to == "stETH", Tool::Stake),
        _ => (to == "ETH", Tool::Unstake),
    };
    if (target.is_some() && !fits) || frame.other.size.is_some() {
        return unclear(format!(
            "That does not become {} that way. Is it a swap?",
            quoted(frame.other.name.as_deref().unwrap_or("that amount"))
        ));
    }
    // stETH is counted in ETH, so people unstake "1 ETH".
    let steth = TokenRef::Symbol("stETH".into());
    Ok(tool(match quantity {
        Quantity::Exact(number, _) if frame.verb == Verb::Unstake && from == "ETH" => {
            Quantity::Exact(number, steth)
        }
        Quantity::Share(share, _) if frame.verb == Verb::Unstake && from == "ETH" => {
            Quantity::Share(share, steth)
        }
        quantity => quantity,
    }))
}

fn revoke(frame: &Frame, lexicon: &Lexicon<'_>) -> Result<Tool, Gap> {
    let is_all = match frame.what.size {
        Some(Size::Fraction(100)) => true,
        None | Some(Size::Unlimited) => false,
        Some(_) => {
            return unclear("An approval is revoked whole. To lower one, approve the new amount.");
        }
    };
    match (
        token(&frame.what, lexicon)?,
        frame
            .party
            .as_ref()
            .map(|noun| spender(noun, lexicon))
            .transpose()?,
    ) {
        (None, _) if !is_all => ask("For which token?", Hole::Paid),
        (Some(_), None) if !is_all => ask("For which spender?", Hole::Party),
        (token, spender) => Ok(Tool::Revoke { token, spender }),
    }
}

/// `None` for all deposits or all debts. "Repay my USDC loan" means the whole of that one.
fn whole_or(
    frame: &Frame,
    follows: bool,
    amount: impl Fn() -> Result<Quantity, Gap>,
    lexicon: &Lexicon<'_>,
) -> Result<Option<Quantity>, Gap> {
    let is_debt = frame.topics.contains(&Topic::Debt);
    match (&frame.what.size, token(&frame.what, lexicon)?) {
        _ if frame.what.is_result => amount().map(Some),
        (Some(Size::Fraction(100)), None) if !follows || frame.what.is_mine || is_debt => Ok(None),
        (None, None) if is_debt => Ok(None),
        (None, Some(token)) if is_debt => Ok(Some(Quantity::Share(Decimal::hundred(), token))),
        _ if is_debt => quantity(&frame.what, false, Hole::Paid, lexicon).map(Some),
        _ => amount().map(Some),
    }
}

fn claim(frame: &Frame, lexicon: &Lexicon<'_>) -> Result<Tool, Gap> {
    let is_lido = frame.venue.unwrap_or(lexicon.app) == App::LIDO
        || frame.topics.contains(&Topic::Withdrawals);
    let is_eth = matches!(
        symbol(token(&frame.what, lexicon)?.as_ref()),
        "ETH" | "stETH"
    ) || frame.what.name.is_none();
    match (&frame.what.size, &frame.id) {
        _ if !is_lido || !is_eth => {
            unclear("I can claim only Lido withdrawals. Say \"claim my Lido withdrawals\".")
        }
        (None | Some(Size::Fraction(100)), None) => Ok(Tool::Claim(None)),
        (None, Some(id)) => Ok(Tool::Claim(Some(whole_number(id)?))),
        (Some(Size::Number((id, 0))), None) if frame.what.name.is_none() => {
            Ok(Tool::Claim(Some(whole_number(id)?)))
        }
        _ => unclear(
            "A withdrawal is claimed whole. Give its number, or none for all that are ready.",
        ),
    }
}
