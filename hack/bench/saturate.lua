-- wrk's script: sends the requests of a file in turn, and checks every answer.
-- Arguments: the file, with a NUL after each request, then pairs of a text and how often an answer holds it.

local requests, expected, turn = {}, {}, 0
wrong, sample = 0, ""

function init(args)
  for text in assert(io.open(args[1], "rb")):read("*a"):gmatch("[^%z]+") do
    requests[#requests + 1] = text
  end
  for at = 2, #args, 2 do
    expected[args[at]] = tonumber(args[at + 1])
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

local function occurrences(body, text)
  local count, at = 0, body:find(text, 1, true)
  while at do
    count, at = count + 1, body:find(text, at + #text, true)
  end
  return count
end

function response(status, _, body)
  local right = status == 200
  for text, count in pairs(expected) do
    right = right and occurrences(body, text) == count
  end
  if not right then
    wrong, sample = wrong + 1, status .. " " .. body:sub(1, 500)
  end
end

local worker
function setup(thread)
  worker = thread
end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.timeout
  print(("RESULT %d %d %d %s"):format(summary.requests, failed, worker:get("wrong"), worker:get("sample")))
end
