//! Changes to what the devnet's feeds and pools say that a token is worth.

use alloy::primitives::utils::parse_units;
use alloy::primitives::{Address, U256};

use super::{Devnet, OTHER, at};

const FEED_DECIMALS: u8 = 8;
/// The last tick that every fee tier's spacing divides.
const EDGE_TICK: i32 = 886_800;

impl Devnet {
    /// Sets the answer of a token's feed, which may be zero or negative. The pools and Aave's
    /// oracle stay as they are.
    pub fn set_price(&self, token: &str, dollars: &str) {
        let answer = parse_units(dollars, FEED_DECIMALS).unwrap().get_signed();
        self.write(OTHER, aggregator(token), "setAnswer(int256)", &[&answer]);
    }

    /// From now on, the answer of a token's feed is always that old.
    pub fn age_price(&self, token: &str, seconds: u64) {
        self.write(OTHER, aggregator(token), "setAge(uint64)", &[&seconds]);
    }

    /// Opens a Uniswap V3 pool that holds these amounts, over the whole price range. `OTHER` pays
    /// for it out of its own tokens.
    pub fn open_pool(&self, sides: [(&str, U256); 2], fee: u32) -> Address {
        let manager = at("PositionManager");
        let mut sides = sides.map(|(token, amount)| (at(token), amount));
        sides.sort();
        for (token, amount) in sides {
            self.write(
                OTHER,
                token,
                "approve(address,uint256)",
                &[&manager, &amount],
            );
        }

        let [(token0, amount0), (token1, amount1)] = sides;
        let scaled_price: U256 = (amount1 << 128) / amount0;
        let root_price: U256 = scaled_price.root(2) << 32;
        self.write(
            OTHER,
            manager,
            "createAndInitializePoolIfNecessary(address,address,uint24,uint160)",
            &[&token0, &token1, &fee, &root_price],
        );
        let range = format!("{token0},{token1},{fee},-{EDGE_TICK},{EDGE_TICK}");
        let position = format!("({range},{amount0},{amount1},0,0,{OTHER},{})", u64::MAX);
        self.write(OTHER, manager, MINT_POSITION, &[&position]);

        let factory = at("UniswapV3Factory");
        let pool = self.read(
            factory,
            "getPool(address,address,uint24)",
            &[&token0, &token1, &fee],
        );
        Address::from_word(pool.into())
    }
}

pub const MINT_POSITION: &str =
    "mint((address,address,uint24,int24,int24,uint256,uint256,uint256,uint256,address,uint256))";

fn aggregator(token: &str) -> Address {
    at(&format!("{token}/USD/aggregator"))
}
