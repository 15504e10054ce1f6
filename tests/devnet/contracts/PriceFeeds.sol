// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.0;

/// Holds a feed's rounds. Anyone can set the answer, and how old it is.
contract PriceAggregator {
    uint8 public immutable decimals;
    string public description;
    uint80 public latestRound;
    /// The latest answer is always this many seconds old, wherever the clock is moved.
    uint64 public age;
    mapping(uint80 => int256) private answers;

    constructor(string memory description_, uint8 decimals_, int256 answer) {
        description = description_;
        decimals = decimals_;
        setAnswer(answer);
    }

    function setAnswer(int256 answer) public {
        latestRound += 1;
        answers[latestRound] = answer;
    }

    function setAge(uint64 seconds_) external {
        age = seconds_;
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        uint256 updatedAt = block.timestamp - age;
        return (latestRound, answers[latestRound], updatedAt, updatedAt, latestRound);
    }
}

/// Like Chainlink's proxy, it finds its aggregator in storage and puts its phase into round ids.
contract PriceFeed {
    uint16 public phaseId = 1;
    PriceAggregator public aggregator;

    constructor(PriceAggregator aggregator_) {
        aggregator = aggregator_;
    }

    function decimals() external view returns (uint8) {
        return aggregator.decimals();
    }

    function description() external view returns (string memory) {
        return aggregator.description();
    }

    function latestAnswer() external view returns (int256 answer) {
        (, answer,,,) = aggregator.latestRoundData();
    }

    function latestRoundData()
        external
        view
        returns (uint80 round, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answered)
    {
        (round, answer, startedAt, updatedAt, answered) = aggregator.latestRoundData();
        uint80 phase = uint80(phaseId) << 64;
        round |= phase;
        answered |= phase;
    }
}
