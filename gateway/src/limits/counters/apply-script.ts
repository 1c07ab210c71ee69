import { script } from "../../store/store.ts";
import { HOLD_MS } from "./counter-store.ts";
import { EPOCHS, MAX_EPOCHS } from "./epochs-script.ts";

/** How long a batch can be sent again without counting twice. */
export const REMEMBER_BATCH_MS = 24 * 3_600_000;

/**
 * Applies a Batch, as memory.ts and tally.ts do, by the store's clock. A counter is
 * `{"spent": [[purse, untilMs, amount]], "held": [[pod, untilMs, amount]]}`.
 *
 * KEYS: the writer's last batch, the gateway's receipt, then each counter, its family and, for money, its epochs.
 * A key that does not apply repeats another. ARGV: the clock, the batch, the receipt that the store must have, the
 * new one, then each counter's entries as the gateway last read them. A store that is behind either of those
 * changes nothing, and answers with an empty list.
 */
export const APPLY = script(`${EPOCHS}
local batch = cjson.decode(ARGV[2])
local writer = batch.writer

local hasReceipt = KEYS[2] ~= KEYS[1]
if hasReceipt and tonumber(redis.call('GET', KEYS[2]) or 0) < tonumber(ARGV[3]) then return {} end

local last = writer and redis.call('GET', KEYS[1])
local lastSequence, lastVerdicts = string.match(last or '', '^(%d+):(%d*)$')
local isRepeat = last and tonumber(lastSequence) >= writer.sequence

-- It changes with each restart and each promotion. A user that may not ask gets epochs from losses alone.
local replicationId
local function server()
  if not replicationId then
    local info = redis.pcall('INFO', 'replication')
    replicationId = type(info) == 'string' and string.match(info, 'master_replid:(%x%x%x%x%x%x%x%x%x%x%x%x)') or '0'
  end
  return replicationId
end

-- It is the time in microseconds, and later than any that the counter has.
local function nextEpoch(counter)
  local epoch = math.max(time[1] * 1000000 + time[2], counter.since)
  for _, entry in ipairs(counter.spent) do
    if #entry[5] > 0 then epoch = math.max(epoch, entry[5][#entry[5]][1] + 1) end
  end
  return epoch
end

local function addToEpoch(counter, entry, amount)
  if counter.server ~= server() then counter.server, counter.since = server(), nextEpoch(counter) end
  local epochs = entry[5]
  if #epochs == 0 or epochs[#epochs][1] < counter.since then table.insert(epochs, {nextEpoch(counter), 0}) end
  if #epochs > ${MAX_EPOCHS} then table.remove(epochs, 1) end
  epochs[#epochs][2] = epochs[#epochs][2] + amount
end

local function usedOf(counter, purse) return counter.used[purse.id] or 0 end

local function roomOf(counter)
  local room = 0
  for _, purse in ipairs(counter.purses) do room = room + math.max(0, purse.cap - usedOf(counter, purse)) end
  return room
end

local function add(counter, purse, untilMs, amount)
  local step, entry = math.floor(untilMs / purse.grainMs), nil
  for index = #counter.spent, 1, -1 do
    local each = counter.spent[index]
    if each[1] == purse.id and math.floor(each[2] / purse.grainMs) == step then entry = each break end
  end
  if not entry then
    entry = {purse.id, untilMs, 0, 0, {}}
    table.insert(counter.spent, entry)
  end
  -- Money is never given back: a lower amount would pass for a loss.
  amount = math.max(amount, counter.epochsKey and 0 or -entry[3])
  if counter.epochsKey and amount > 0 then
    entry[4] = purse.grainMs
    addToEpoch(counter, entry, amount)
  end
  entry[2], entry[3] = math.max(entry[2], untilMs), entry[3] + amount
  counter.used[purse.id] = usedOf(counter, purse) + amount
  counter.isChanged = true
end

local function spend(counter, left, untilMs)
  for index, purse in ipairs(counter.purses) do
    local part = left
    if index < #counter.purses then part = math.min(left, math.max(0, purse.cap - usedOf(counter, purse))) end
    if part ~= 0 then add(counter, purse, math.min(untilMs, purse.untilMs), part) end
    left = left - part
  end
end

local function moveExcess(counter)
  for _, purse in ipairs(counter.purses) do
    local over = math.min(counter.excess[purse.id] or 0, usedOf(counter, purse) - purse.cap)
    if over > 0 and roomOf(counter) > 0 then spend(counter, over, NEVER) end
  end
  counter.excess, counter.isChanged = {}, true
end

local function open(counter)
  local holds = counter.holds
  counter.used, counter.holds, counter.heldByOthers = {}, {}, 0
  for _, entry in ipairs(counter.spent) do counter.used[entry[1]] = (counter.used[entry[1]] or 0) + entry[3] end
  for _, hold in ipairs(holds) do
    if writer and hold[1] == writer.pod then
      counter.isChanged = true
    else
      table.insert(counter.holds, hold)
      counter.heldByOthers = counter.heldByOthers + hold[3]
    end
  end
  if counter.excess and next(counter.excess) then moveExcess(counter) end
  for _, debt in ipairs(counter.debts) do
    if debt.untilMs > now then spend(counter, debt.amount, debt.untilMs) end
  end
  counter.usedBefore = {}
  for index, purse in ipairs(counter.purses) do counter.usedBefore[index] = usedOf(counter, purse) end
end

local function isNewMember(counter, claim)
  return counter.family and not counter.exists and claim.spend + claim.hold > 0
end

local function isFull(counter)
  return redis.call('ZCOUNT', counter.familyKey, whole(now + 1), '+inf') >= counter.family.max
end

local function admit(claims)
  local isRefused = false
  for _, claim in ipairs(claims) do
    local counter = batch.counters[claim.counter + 1]
    if isNewMember(counter, claim) and isFull(counter) then
      counter.isCrowded, isRefused = true, true
    end
    if claim.isChecked and roomOf(counter) <= counter.held + counter.heldByOthers then isRefused = true end
  end
  if isRefused then return 0 end
  for _, claim in ipairs(claims) do
    local counter = batch.counters[claim.counter + 1]
    spend(counter, claim.spend, NEVER)
    counter.held = counter.held + claim.hold
    if isNewMember(counter, claim) then
      redis.call('ZADD', counter.familyKey, whole(now + ${HOLD_MS}), counter.id)
      counter.exists = true
    end
  end
  return 1
end

-- It uses up counter.used, so it comes last.
local function opensAt(counter)
  if roomOf(counter) > 0 then return 0 end
  table.sort(counter.spent, function(a, b) return a[2] < b[2] end)
  for _, entry in ipairs(counter.spent) do
    counter.used[entry[1]] = counter.used[entry[1]] - entry[3]
    if roomOf(counter) > 0 then return entry[2] end
  end
  return NEVER
end

for index, counter in ipairs(batch.counters) do
  counter.key, counter.familyKey = KEYS[3 * index], counter.family and KEYS[3 * index + 1]
  counter.epochsKey = KEYS[3 * index + 2] ~= counter.key and KEYS[3 * index + 2]
  read(counter)
  local lastRead = ARGV[4 + index]
  if counter.epochsKey then
    counter.spentText = encodeSpent(counter)
    if lastRead ~= '' and lastRead ~= counter.spentText and merge(counter, cjson.decode(lastRead)) then return {} end
  end
end
if hasReceipt then redis.call('SET', KEYS[2], ARGV[4], 'PX', ${REMEMBER_BATCH_MS}) end

local spentTexts = {}
if isRepeat then
  for index, counter in ipairs(batch.counters) do spentTexts[index] = counter.spentText or '' end
  return {lastVerdicts, {}, spentTexts}
end

for _, counter in ipairs(batch.counters) do open(counter) end
local verdicts = {}
for index, claims in ipairs(batch.admissions) do verdicts[index] = admit(claims) end
verdicts = table.concat(verdicts)
if writer then redis.call('SET', KEYS[1], whole(writer.sequence) .. ':' .. verdicts, 'PX', ${REMEMBER_BATCH_MS}) end

local readings = {}
for index, counter in ipairs(batch.counters) do
  if writer and (counter.isChanged or counter.held > 0) then
    table.insert(counter.holds, {writer.pod, now + ${HOLD_MS}, counter.held})
    write(counter)
  end
  spentTexts[index] = counter.spentText or ''
  readings[index] = {counter.usedBefore, counter.heldByOthers, opensAt(counter), counter.isCrowded and 1 or 0}
end
return {verdicts, readings, spentTexts}
`);
