-- Arguments: a file whose lines are "TOKEN<tab>BODY", and a text that every response must have. For one thread.
local requests, sent, mark, answering, only = {}, 0, nil, false, nil
wrong = 0

function setup(thread)
  only = thread
end

function init(args)
  mark = args[2]
  for line in io.lines(args[1]) do
    local token, body = line:match("^(.-)\t(.*)$")
    local headers = { ["Content-Type"] = "application/json" }
    if token ~= "" then headers["Authorization"] = "Bearer " .. token end
    requests[#requests + 1] = wrk.format("POST", nil, headers, body)
  end
end

function request()
  sent = sent % #requests + 1
  return requests[sent]
end

function response(status, headers, body)
  if not answering then
    answering = true
    io.write("answering\n")
    io.flush()
  end
  -- A search stops at each match of its first character, and JSON is full of quotes.
  if status ~= 200 or body:find('rrors"', 1, true) or not body:find(mark, 1, true) then
    wrong = wrong + 1
    if wrong == 1 then io.write("The first wrong response: ", status, " ", body:sub(1, 500), "\n") end
  end
end

function done(summary)
  local errors = summary.errors
  io.write(string.format(
    'outcome {"requests":%d,"microseconds":%d,"socketErrors":%d,"wrong":%d}\n',
    summary.requests, summary.duration, errors.connect + errors.read + errors.write + errors.timeout, only:get("wrong")
  ))
end
