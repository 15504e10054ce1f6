//! The words that the grammar knows. The longest phrase wins, and any other word is a name.
//!
//! A word may be filler only if leaving it out can change no request.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::terms::{Hazard, OrderWord, Prep, Rank, Term, Topic, Verb};

pub const VOCABULARY: &[(Term, &str)] = &[
    (
        Term::Filler,
        "a|an|i|we|you|u|just|simply|some|exactly|precisely|only|now|right now|right away|\
         straight away|immediately|asap|rn|real quick|quick|quickly|hi|hello|hey|hiya|yo|ayo|\
         oi|ok|okay|k|alright|so|well|um|uh|hmm|dear|sir|madam|dear sir|good morning|\
         good afternoon|good evening|good day|morning|hi there|hey there|hello there|greetings|\
         gm|aomi|bot|assistant|bro|bruh|dude|man|mate|fam|ser|fren|buddy|boss|lol|lmao|haha|\
         lfg|thanks|thank you|thanks you|thx|ty|tysm|thanks a lot|thanks so much|\
         thank you so much|thank you very much|many thanks|thanks in advance|\
         thank you in advance|thanks for your help|thank you for your help|cheers|\
         much appreciated|appreciate it|i appreciate it|i appreciate the help|\
         i appreciate your help|appreciate the help|appreciated|regards|best regards|excuse me|\
         sorry|sorry to bother you|i'm new here|if you can|if you could|if you would|\
         if possible|if you don't mind|if that's okay|if that's all right|for me|for us|\
         on my behalf|i want|i want to|want to|wanna|i wanna|tryna|i need|i need to|need to|\
         we need to|we want to|i wish to|i'd like|i'd like to|id like to|i would like|\
         i would like to|i like to|we'd like to|we would like to|i'd love to|i would love to|\
         i'm ready to|i am ready to|i've decided to|i have decided to|i want you to|i must|\
         we must|i have to|we have to|gotta|i gotta|mkt|i am wanting|i am wanting to|\
         i'm looking to|i am looking to|i'm trying to|i am trying to|i'm gonna|gonna|imma|\
         i wanted to|i was hoping to|i would want to|i want please|issue|effect|carry out|run|\
         requiring|ensuring|accepting|expecting|cryptocurrency|crypto|stablecoins|stablecoin|\
         good sir|bestie|mister|sure|rq|real fast|i want that you|i need that you|\
         i need you to|i'd like you to|i would like you to|help me|help me to|let's|lets|\
         let me|lemme|time to|go|go ahead and|proceed to|proceed and|proceed with|make|do|\
         execute|perform|initiate|process|submit|queue|prepare|arrange|first|firstly|step|\
         action|over|out|back|up|across|worth|units|unit|amount|the amount of|the sum of|\
         quantity|token|tokens|coin|coins|asset|native|one-off|one-time|single|go ahead|\
         by unwrapping|by wrapping|directly|straight|regular|plain|normal|erc-20|erc20|v3|\
         protocol|router|pool|market|friend|my friend|contact|my contact|available|\
         🙏|👍|🚀|😊|🙂|🔥|\
         -|–|—",
    ),
    (
        Term::Polite,
        "please|pls|plz|plis|please to|kindly|can you|can u|could you|could u|would you|\
         would u|will you|would you mind|would you be so kind as to|would you be able to|\
         do you mind|can we|would it be possible to|would it be possible for you to|\
         is it possible for you to|would you be willing to|might you|i wonder if you could|\
         i was wondering if you could|i would be grateful if you could|\
         i would appreciate it if you could|it would be great if you could|be so kind and|\
         do me a favor and|do me a favour and|you can|but can you|but could you|but would you",
    ),
    (Term::Join, "and|n|&|+|plus|also|as well as|,|;|.|!|…"),
    (
        Term::Then,
        "then|and then|and after that|and after this|after that|after this|and after|\
         afterwards|afterward|after which|next|finally|lastly|subsequently|followed by|second|\
         secondly",
    ),
    (Term::Colon, ":"),
    (Term::QuestionMark, "?"),
    (Term::Aside, "("),
    (
        Term::Hazard(Hazard::Negation),
        "not|no|don't|dont|never|without|except|won't|wont|can't|cant|cannot|shouldn't|nah|\
         instead|avoid|stop|hold off|rather|but",
    ),
    (
        Term::Hazard(Hazard::Condition),
        "if|when|whenever|once|unless|until|till|provided|assuming|as soon as|after|before|\
         while|depending|in case|or|limit buy|limit sell",
    ),
    (
        Term::Hazard(Hazard::Time),
        "tomorrow|tmrw|tonight|tonite|later|soon|every|each|daily|weekly|monthly|hourly|\
         schedule|recurring|dca|minutes|hours|days|week|month|year|noon|midnight|monday|\
         tuesday|wednesday|thursday|friday|saturday|sunday",
    ),
    (
        Term::Hazard(Hazard::Past),
        "yesterday|earlier|already|ago|sent|swapped|sold|bought|paid|transferred|repaid|\
         bridged|approved|revoked|withdrew",
    ),
    (
        Term::Hazard(Hazard::Vague),
        "about|around|roughly|approximately|approx|~|like|ish|few|couple|several|little|bit|\
         lot|bunch|most|between|maybe|perhaps|usual",
    ),
    (
        Term::Ask,
        "what|what's|whats|wats|wat|which|how|how's|hows|how about|what about|is|are|am i|was|\
         were|did|does|do i|do we|has|have i|should|shud|why|where|where's|wheres|whether|\
         can i|could i|may i|would|will|any",
    ),
    (
        Term::HowMuch,
        "how much|how many|hw much|what would i get|what do i get|what will i get|\
         what can i get|what'd i get",
    ),
    (
        Term::Show,
        "show|check|list|tell|display|report|view|see|fetch|provide|print|query|retrieve|find|\
         pull a summary|pull a report|pull a list|know|verify|track|confirm|review|summarize|\
         pull up|audit",
    ),
    (
        Term::Chatter,
        "current|currently|latest|today|at the moment|at present|these days|atm|live|spot|open|\
         active|pending|outstanding|that's|thats|that is|that are|ever|claimable|finalized|\
         finalised|summary|overview|breakdown|details|rundown|snapshot|finished|ready|\
         completed|matured|lending and borrowing|borrowing and lending|supply and borrow|\
         borrow and supply|existing|be|been|there|can|yet|still|left|given|granted|look|\
         looking|lookin|doing|high|like right now|indicative|total|/",
    ),
    (
        Term::Verb(Verb::Send),
        "send|sending|transfer|transferring|pay|payment|remit|wire|distribute|pass|hit|hit up|\
         release|top up|deliver|dispatch|pay out|fling|venmo|shove|beam|ship|refund|disburse|\
         forward|shoot|sweep|yeet|tip|reimburse|gift|donate|xfer|toss|slide|fund|airdrop|zap",
    ),
    (Term::Verb(Verb::Give), "give|giving"),
    (Term::Verb(Verb::Move), "move|moving|shift|bring|migrate"),
    (
        Term::Verb(Verb::Swap),
        "swap|swapping|sell|selling|trade|trading|exchange|exchanging|convert|converting|\
         conversion|change|changing|turn|flip|dump|ape|liquidate|rotate|unload|cash out|swop|\
         switch|offload|approve and swap|market sell",
    ),
    (
        Term::Verb(Verb::Buy),
        "buy|buying|purchase|purchasing|acquire|cop|snag|scoop|scoop up|buy me|market buy|\
         pick up|to buy|to purchase",
    ),
    (
        Term::Verb(Verb::Get),
        "get|get me|grab|grab me|gimme|give me|obtain",
    ),
    (Term::Verb(Verb::Wrap), "wrap|wrapping"),
    (Term::Verb(Verb::Unwrap), "unwrap|unwrapping"),
    (
        Term::Verb(Verb::Approve),
        "approve|approving|allow|authorize|authorise|grant|permit|let",
    ),
    (Term::Verb(Verb::Set), "set"),
    (
        Term::Verb(Verb::Revoke),
        "revoke|revoking|unapprove|disallow",
    ),
    (
        Term::Verb(Verb::Cancel),
        "cancel|clear|nuke|kill|delete|reset|zero out|wipe|rescind|get rid of|take away",
    ),
    (
        Term::Verb(Verb::Supply),
        "supply|supplying|lend|lending|approve and supply",
    ),
    (
        Term::Verb(Verb::Put),
        "deposit|depositing|put|putting|throw|place|park|add|drop|stash|chuck|dep|increase|\
         plop|dunk|stick|invest|allocate|post",
    ),
    (
        Term::Verb(Verb::Take),
        "withdraw|withdrawing|take|taking|pull|remove|wd|w/d|retire|redeem|yank|exit|recall",
    ),
    (Term::Verb(Verb::Borrow), "borrow|borrowing|draw|draw down"),
    (
        Term::Verb(Verb::Repay),
        "repay|repaying|repayment|pay back|payback|reduce|lower|pay down|pay off|settle|\
         give back",
    ),
    (Term::Verb(Verb::Stake), "stake|staking"),
    (Term::Verb(Verb::Unstake), "unstake|unstaking"),
    (Term::Verb(Verb::Claim), "claim|claiming|collect"),
    (
        Term::Verb(Verb::Bridge),
        "bridge|bridging|by the bridge|by bridge|via the bridge|through the bridge|\
         using the bridge|bridge transfer|bridge transaction|bridge tx|bridge transfers",
    ),
    (
        Term::Verb(Verb::Finish),
        "finish|complete|finalize|finalise|mint",
    ),
    (Term::Verb(Verb::Request), "request|start|begin|ask for"),
    (
        Term::Prep(Prep::To),
        "to|2wards|towards|toward|onto|recipient|destination|payee|beneficiary|>",
    ),
    (
        Term::Prep(Prep::Into),
        "into|to get|to receive|to obtain|for receive|for get|for to get|in exchange for|\
         in return for|against",
    ),
    (Term::Prep(Prep::In), "in|as"),
    (Term::Prep(Prep::For), "for|spender|for spender"),
    (
        Term::Prep(Prep::From),
        "from|out of|outta|off|off of|source",
    ),
    (
        Term::Prep(Prep::With),
        "with|w/|w|using|use|pay with|paying with|pay w|pay w/|paying w|pay by|pay for it with|\
         paying for it with|pay using|paying from|paying in|pay in|paying|spending|spend|\
         funded with|funded by",
    ),
    (Term::Prep(Prep::On), "on|via|by way of|through|thru|at"),
    (Term::By, "by"),
    (
        Term::ToSpend,
        "to spend|to use|for spend|for use|for spending|to pull|to transfer|to move|to access",
    ),
    (Term::Of, "of|'s"),
    (
        Term::My,
        "my|our|mine|i have|i've got|i own|i hold|we have|we hold|that i have|that i own|\
         that i hold|i got|own|remaining",
    ),
    (Term::The, "the|da"),
    (
        Term::Me,
        "me|myself|us|my wallet|my own wallet|my address|my own address|my account|our wallet|\
         this wallet",
    ),
    (
        Term::Account,
        "address|addr|addy|wallet|account|contract|collection",
    ),
    (
        Term::Network,
        "network|chain|chain id|chainid|chain_id|blockchain|testnet|l2",
    ),
    (
        Term::Result,
        "it|that|this|them|those|em|proceeds|output|result|resulting|received|withdrawn|\
         borrowed|minted|what i get|what i receive|whatever i get|whatever i receive|\
         what comes out|i get|i receive|that i get|that i receive|which i get|i get back|\
         what you get",
    ),
    (
        Term::Rest,
        "rest|remainder|what's left|what is left|other half",
    ),
    (
        Term::Share(100),
        "all|everything|entire|whole|full|in full|fully|completely|entirely|entirety|\
         every last bit",
    ),
    (Term::Share(50), "half|one half"),
    (Term::Share(25), "quarter|one quarter"),
    (Term::Share(75), "three quarters"),
    (Term::Share(10), "tenth|one tenth"),
    (Term::Share(20), "fifth|one fifth"),
    (Term::Max, "max|maximum|as much as possible"),
    (Term::Unlimited, "unlimited|infinite|infinity|inf|limitless"),
    (
        Term::AtLeast,
        "at least|no less than|not less than|minimum|min|minimum output|min out|min output|\
         minout|min_out|minimum received|receiving at least|receive at least|getting at least|\
         get at least|accepting no less than",
    ),
    (
        Term::AtMost,
        "at most|no more than|not more than|up to|capped at|not exceeding|total cost capped at|\
         cost capped at|total cost of at most|maximum cost|max cost|maximum spend|\
         not to exceed|limited to|cap|max input|maximum input|max in|max spend|spend at most",
    ),
    (Term::Percent, "%|percent|per cent|pct"),
    (Term::Dollars, "$|dollars|dollar|usd|bucks|us dollars"),
    (Term::Subunit(9), "gwei"),
    (Term::Subunit(18), "wei"),
    (Term::BasisPoints, "bps|bp|basis points"),
    (
        Term::Slippage,
        "slippage|slip|slippage tolerance|tolerance|slippage limit|slippage set to|\
         slippage capped at",
    ),
    (
        Term::Order(OrderWord::Limit),
        "limit order|as a limit order|with a limit order|place a limit order|\
         place a limit order to",
    ),
    (
        Term::Order(OrderWord::Market),
        "market order|as a market order|with a market order|place a market order|\
         place a market order to",
    ),
    (
        Term::Order(OrderWord::Partial(true)),
        "partially fillable|partial fills|allow partial fills|allowing partial fills|\
         with partial fills",
    ),
    (
        Term::Order(OrderWord::Partial(false)),
        "fill or kill|all or nothing|no partial fills",
    ),
    (
        Term::Order(OrderWord::Within),
        "within|within the next|valid for|good for|expires in|expiring in|expire in",
    ),
    (
        Term::Route(Rank::Best),
        "best route|cheapest route|via the best route|with the best route|using the best route|\
         by the best route|through the best route|via the cheapest route|\
         with the cheapest route|using the cheapest route|by the cheapest route|\
         through the cheapest route",
    ),
    (
        Term::Route(Rank::Fastest),
        "fastest route|via the fastest route|with the fastest route|using the fastest route|\
         by the fastest route|through the fastest route",
    ),
    (Term::Topic(Topic::Orders), "orders|limit orders"),
    (
        Term::Id,
        "#|id|number|token id|tokenid|token_id|token #|no.",
    ),
    (
        Term::Topic(Topic::Nft),
        "nft|nfts|erc-721|erc721|erc-1155|erc1155|copies",
    ),
    (
        Term::Topic(Topic::Balance),
        "balance|balances|bal|bals|holdings|holding|portfolio|bag|bags|stack|funds|money|\
         assets",
    ),
    (
        Term::Topic(Topic::Have),
        "have|got|hold|holds|do i have|do we have|do i hold|do i own|do we hold|have i got",
    ),
    (
        Term::Topic(Topic::Price),
        "price|prices|px|going for|trading at|trading for|value|valuation|exchange rate",
    ),
    (
        Term::Topic(Topic::Cost),
        "cost|costs|need|needed|required|require|input|would i need|do i need|would it take|\
         must i pay|i must pay",
    ),
    (
        Term::Topic(Topic::Receive),
        "receive|would i get|will i get|do i get|can i get|i will receive|i would get|\
         i will get|i would receive|i'd get",
    ),
    (
        Term::Topic(Topic::Quote),
        "quote|estimate|quotation|preview|quotes|routes",
    ),
    (
        Term::Topic(Topic::Gas),
        "gas|gas price|gas prices|gas fee|gas fees|fees|network fee|network fees|\
         transaction fees|base fee",
    ),
    (
        Term::Topic(Topic::Status),
        "status|transaction|hash is|tx is|tx hash is|transaction hash is|transaction is|\
         tx hash|transaction hash|source transaction|source tx|tx|txn|hash|receipt|progress|\
         attestation|confirmed|arrived|go through|gone through|went through",
    ),
    (
        Term::Topic(Topic::Approvals),
        "approval|approvals|allowance|allowances|permission|permissions|access|spending limit|\
         spending cap",
    ),
    (
        Term::Topic(Topic::Position),
        "position|positions|health|health factor|hf|collateral|deposits|supplied|savings|\
         deposited|borrowing power|on deposit",
    ),
    (
        Term::Topic(Topic::Debt),
        "debt|debts|loan|loans|owe|i owe|that i owe|what i owe|we owe|i borrowed|\
         that i borrowed|borrowings|credit",
    ),
    (
        Term::Topic(Topic::Rates),
        "rate|rates|apy|apys|apr|yield|yields|interest",
    ),
    (
        Term::Purpose,
        "to earn interest|to earn yield|to earn some interest|so that it earns interest|\
         so it earns interest|so it can earn interest|for yield|as collateral|like collateral|\
         for collateral|to use as collateral|for earning interest|for earn interest|\
         to start earning interest|so i can earn interest|so i earn interest",
    ),
    (
        Term::Topic(Topic::Withdrawals),
        "withdrawal|withdrawals|withdrawal request|withdrawal requests|withdraws|unstakes",
    ),
    (
        Term::Topic(Topic::Who),
        "who|who's|whos|whose|resolve|lookup|look up|ens|owner|owns|belongs|belong|reverse|\
         point|points",
    ),
    (
        Term::Topic(Topic::Help),
        "help|halp|what can you help|you help me with|commands|capabilities|features|usage|\
         can you do|can u do|do you do|you can do|you able to do|do you support|does this work",
    ),
];

/// Other names of tokens and chains. Protocols bring their own.
const ALIASES: &[(&str, &str)] = &[
    ("ETH", "ether|ethers|eths|native eth"),
    ("WETH", "wrapped eth|wrapped ether|wrapped ethereum"),
    ("WBTC", "wrapped bitcoin|wrapped btc"),
    ("USDC", "usd coin|usd coins|usdcs"),
    ("USDT", "tether|tethers|tether usd"),
    ("LINK", "chainlink"),
    ("Ethereum", "ethereum mainnet|eth mainnet|l1"),
    ("Arbitrum", "arbitrum one|arbi"),
    ("Optimism", "op mainnet"),
    ("Base", "base mainnet"),
    ("Polygon", "polygon pos|polygon mainnet|poly"),
];

const HALF_OF_ONE: &str = "half a|half an|half of an|half of one";

static TERMS: LazyLock<HashMap<&str, Term>> = LazyLock::new(|| {
    let mut terms = HashMap::new();
    let mut add = |phrases: &'static str, term: Term| {
        for phrase in phrases.split('|') {
            terms.insert(phrase, term.clone());
        }
    };
    for (term, phrases) in VOCABULARY {
        add(phrases, term.clone());
    }
    for (name, phrases) in ALIASES {
        add(phrases, Term::Name((*name).into()));
    }
    add(HALF_OF_ONE, Term::Number("0.5".into(), 0));
    terms
});

/// What a phrase in lower case stands for.
pub fn term(phrase: &str) -> Option<&'static Term> {
    TERMS.get(phrase)
}
