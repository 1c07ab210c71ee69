import { script } from "../../store/store.ts";
import { HOLD_MS, NEVER } from "./counter-store.ts";

/** How long a batch can be sent again without counting twice. */
const REMEMBER_BATCH_MS = 24 * 3_600_000;

/**
 * Applies a Batch, as memory.ts and tally.ts do. KEYS: the writer's last batch, then each counter and its family.
 * A counter is `{"spent": [[purse, untilMs, amount]], "held": [[pod, untilMs, amount]]}`.
 */
export const APPLY = script(`
local NEVER = ${NEVER}
local batch = cjson.decode(ARGV[1])
local now, writer = batch.nowMs, batch.writer

local last = writer and redis.call('GET', KEYS[1])
if last then
  local sequence, verdicts = string.match(last, '^(%d+):(%d*)$')
  if tonumber(sequence) >= writer.sequence then return {verdicts, {}} end
end

-- Lua and cjson would round a number to 14 digits.
local function whole(number) return string.format('%d', number) end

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
    entry = {purse.id, untilMs, 0}
    table.insert(counter.spent, entry)
  end
  amount = math.max(amount, -entry[3])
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

local function open(counter)
  local text = redis.call('GET', counter.key)
  local kept = text and cjson.decode(text) or {spent = {}, held = {}}
  counter.exists, counter.spent, counter.used, counter.holds, counter.heldByOthers = text, {}, {}, {}, 0
  for _, entry in ipairs(kept.spent) do
    if entry[2] > now then
      table.insert(counter.spent, entry)
      counter.used[entry[1]] = (counter.used[entry[1]] or 0) + entry[3]
    end
  end
  for _, hold in ipairs(kept.held) do
    if hold[2] > now and not (writer and hold[1] == writer.pod) then
      table.insert(counter.holds, hold)
      counter.heldByOthers = counter.heldByOthers + hold[3]
    else
      counter.isChanged = true
    end
  end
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

local function expireAt(key, endMs)
  if endMs < NEVER then redis.call('PEXPIRE', key, whole(endMs - now)) else redis.call('PERSIST', key) end
end

local function keep(counter)
  local endMs = 0
  local function encode(entries)
    local texts = {}
    for _, entry in ipairs(entries) do
      if entry[3] > 0 then
        table.insert(texts, string.format('[%s,%d,%d]', cjson.encode(entry[1]), entry[2], entry[3]))
        endMs = math.max(endMs, entry[2])
      end
    end
    return table.concat(texts, ',')
  end
  table.insert(counter.holds, {writer.pod, now + ${HOLD_MS}, counter.held})
  local text = '{"spent":[' .. encode(counter.spent) .. '],"held":[' .. encode(counter.holds) .. ']}'
  if endMs > now then
    redis.call('SET', counter.key, text)
    expireAt(counter.key, endMs)
  else
    redis.call('DEL', counter.key)
  end
  if counter.family then
    redis.call('ZADD', counter.familyKey, whole(endMs), counter.id)
    redis.call('ZREMRANGEBYSCORE', counter.familyKey, '-inf', whole(now))
    local latest = redis.call('ZRANGE', counter.familyKey, -1, -1, 'WITHSCORES')[2]
    if latest then expireAt(counter.familyKey, tonumber(latest)) end
  end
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
  counter.key, counter.familyKey = KEYS[2 * index], KEYS[2 * index + 1]
  open(counter)
end
local verdicts = {}
for index, claims in ipairs(batch.admissions) do verdicts[index] = admit(claims) end
verdicts = table.concat(verdicts)
if writer then redis.call('SET', KEYS[1], whole(writer.sequence) .. ':' .. verdicts, 'PX', ${REMEMBER_BATCH_MS}) end

local readings = {}
for index, counter in ipairs(batch.counters) do
  if writer and (counter.isChanged or counter.held > 0) then keep(counter) end
  readings[index] = {counter.usedBefore, counter.heldByOthers, opensAt(counter), counter.isCrowded and 1 or 0}
end
return {verdicts, readings}
`);
