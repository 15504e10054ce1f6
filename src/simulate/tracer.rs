//! Records the tree of calls that a transaction makes.

use alloy::primitives::{Address, B256, Bytes, Log, Signature, U256};
use revm::Inspector;
use revm::bytecode::opcode::{KECCAK256, SSTORE};
use revm::context::ContextTr;
use revm::interpreter::interpreter_types::{Jumps, MemoryTr, RuntimeFlag};
use revm::interpreter::{
    CallInputs, CallOutcome, CreateInputs, CreateOutcome, Gas, InstructionResult, Interpreter,
    InterpreterResult,
};

use super::frame::{Frame, FrameKind};
use super::meter::Meter;
use super::rules::EvmRules;
use super::world::UnsignedTx;

const ECRECOVER: Address = Address::with_last_byte(1);
const ECRECOVER_GAS: u64 = 3000;
const MAX_MAPPING_KEYS: usize = 64;
const MAX_OUTPUT: usize = 512;
/// What a frame costs in memory beside its input, and a log beside its data.
const FRAME_SIZE: usize = 1024;
const LOG_SIZE: usize = 128;

/// A throwaway signature that the fork takes for the owner's, so that an operation runs before
/// anything real is signed.
#[derive(Clone, Copy, Debug)]
pub struct StandIn {
    pub signature: Signature,
    pub owner: Address,
}

impl StandIn {
    /// Answers a call to `ecrecover` with the owner, if it carries this signature's `r` and `s`.
    fn answer_ecrecover(&self, inputs: &CallInputs, calldata: &[u8]) -> Option<CallOutcome> {
        if calldata.get(64..128) != self.signature.as_bytes().get(..64) {
            return None;
        }
        let mut gas = Gas::new(inputs.gas_limit);
        if !gas.record_regular_cost(ECRECOVER_GAS) {
            return None;
        }
        let output = self.owner.into_word().into();
        let result = InterpreterResult::new(InstructionResult::Return, output, gas);
        let destination = inputs.return_memory_offset.clone();
        Some(CallOutcome::new(result, destination))
    }
}

pub(super) struct Tracer<'a> {
    stand_in: Option<StandIn>,
    /// The `msg.sender` of the outermost call, where that is not the transaction's sender.
    caller: Option<Address>,
    rules: &'a EvmRules,
    meter: &'a Meter,
    pub frames: Vec<Frame>,
    /// The index in `frames` of each running call. `None` once the meter has run out.
    call_stack: Vec<Option<usize>>,
    /// Set if a call reached code that is built into the chain's nodes and that this EVM lacks.
    pub foreign_precompile: Option<Address>,
}

impl<'a> Tracer<'a> {
    pub fn new(rules: &'a EvmRules, meter: &'a Meter, tx: &UnsignedTx<'_>) -> Self {
        Self {
            stand_in: tx.stand_in,
            caller: tx.through,
            rules,
            meter,
            frames: Vec::new(),
            call_stack: Vec::new(),
            foreign_precompile: None,
        }
    }

    /// `frame` is a closure so that calldata is copied only if the meter has room for it.
    fn enter(&mut self, input_length: usize, frame: impl FnOnce() -> Frame) {
        if !self.meter.add_trace(FRAME_SIZE + input_length) {
            self.call_stack.push(None);
            return;
        }
        let depth = self.call_stack.len();
        self.call_stack.push(Some(self.frames.len()));
        self.frames.push(Frame { depth, ..frame() });
    }

    fn running_frame(&mut self) -> Option<&mut Frame> {
        let index = self.call_stack.last().copied().flatten()?;
        self.frames.get_mut(index)
    }

    fn leave(&mut self, result: &InterpreterResult) {
        let failed = !result.is_ok();
        if let Some(frame) = self.running_frame() {
            let kept = result.output.len().min(MAX_OUTPUT);
            frame.output = Bytes::copy_from_slice(&result.output[..kept]);
            frame.gas_used = result.gas.limit().saturating_sub(result.gas.remaining());
            frame.failed = failed;
        }
        let Some(index) = self.call_stack.pop().flatten() else {
            return;
        };
        if failed {
            // Every later frame ran inside this one.
            for frame in self.frames.iter_mut().skip(index) {
                frame.undone = true;
            }
        }
    }
}

impl<C: ContextTr> Inspector<C> for Tracer<'_> {
    fn call(&mut self, context: &mut C, inputs: &mut CallInputs) -> Option<CallOutcome> {
        if self.call_stack.is_empty()
            && let Some(caller) = self.caller
        {
            inputs.caller = caller;
        }
        if self.rules.is_foreign_precompile(inputs.bytecode_address) {
            self.foreign_precompile = Some(inputs.bytecode_address);
        }
        self.enter(inputs.input.len(), || Frame {
            kind: kind_of_call(inputs),
            from: inputs.caller,
            to: inputs.target_address,
            value: inputs.transfer_value().unwrap_or_default(),
            input: inputs.input.bytes(context),
            ..Frame::default()
        });
        if inputs.bytecode_address != ECRECOVER {
            return None;
        }
        let stand_in = self.stand_in?;
        stand_in.answer_ecrecover(inputs, &inputs.input.bytes(context))
    }

    fn call_end(&mut self, _context: &mut C, _inputs: &CallInputs, outcome: &mut CallOutcome) {
        self.leave(&outcome.result);
    }

    fn create(&mut self, _context: &mut C, inputs: &mut CreateInputs) -> Option<CreateOutcome> {
        self.enter(0, || Frame {
            kind: FrameKind::Create,
            from: inputs.caller(),
            value: inputs.value(),
            ..Frame::default()
        });
        None
    }

    fn create_end(
        &mut self,
        _context: &mut C,
        _inputs: &CreateInputs,
        outcome: &mut CreateOutcome,
    ) {
        if let Some(frame) = self.running_frame() {
            frame.to = outcome.address.unwrap_or_default();
        }
        self.leave(&outcome.result);
    }

    fn selfdestruct(&mut self, contract: Address, target: Address, value: U256) {
        self.enter(0, || Frame {
            kind: FrameKind::SelfDestruct,
            from: contract,
            to: target,
            value,
            ..Frame::default()
        });
        self.call_stack.pop();
    }

    fn log(&mut self, _context: &mut C, log: Log) {
        if !self.meter.add_trace(LOG_SIZE + log.data.data.len()) {
            return;
        }
        if let Some(frame) = self.running_frame() {
            frame.logs.push(log);
        }
    }

    /// Notes the slots that a contract writes, and the addresses that it uses as keys of a mapping.
    fn step(&mut self, interpreter: &mut Interpreter, _context: &mut C) {
        if interpreter.bytecode.opcode() == SSTORE
            && let [.., value, slot] = interpreter.stack.data()[..]
            && let Some(frame) = self.running_frame()
        {
            frame.written_slots.insert(slot, value);
        }
        if interpreter.bytecode.opcode() != KECCAK256 || interpreter.runtime_flag.is_static() {
            return;
        }
        let Some(words) = hashed_pair(interpreter) else {
            return;
        };
        let Some(frame) = self.running_frame() else {
            return;
        };
        // Solidity puts the key first and Vyper second.
        for key in words.into_iter().filter_map(as_address) {
            let keys = &mut frame.mapping_keys;
            if keys.len() < MAX_MAPPING_KEYS && !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
}

fn kind_of_call(inputs: &CallInputs) -> FrameKind {
    if inputs.is_static {
        FrameKind::Static
    } else if inputs.scheme.is_delegate_call() || inputs.scheme.is_call_code() {
        FrameKind::Delegate(inputs.bytecode_address)
    } else {
        FrameKind::Call
    }
}

/// What KECCAK256 is about to hash, if that is two words: a mapping's key and its slot.
fn hashed_pair(interpreter: &Interpreter) -> Option<[B256; 2]> {
    let [.., length, offset] = interpreter.stack.data()[..] else {
        return None;
    };
    let start = usize::try_from(offset).ok()?;
    let end = start.saturating_add(64);
    if length != U256::from(64) || end > interpreter.memory.size() {
        return None;
    }
    let bytes = interpreter.memory.slice(start..end);
    let (first, second) = bytes.split_at(32);
    Some([B256::from_slice(first), B256::from_slice(second)])
}

/// Small numbers are slots and ids, and large ones are hashes.
fn as_address(word: B256) -> Option<Address> {
    let bits = U256::from_be_bytes(word.0).bit_len();
    (65..=160).contains(&bits).then(|| Address::from_word(word))
}
