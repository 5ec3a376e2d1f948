import "./console.css";
import { Anchor } from "@mantine/core";
import { Link, Route, Switch } from "wouter";
import { caller } from "../shared/api";
import { RequireLogin } from "../shared/Login";
import { staffCredentials } from "../shared/session";
import { startApp } from "../shared/start";
import { Operations } from "./Operations";
import { Shell } from "./Shell";
import { title } from "./titles";

function Console() {
  const operators = (
    <Anchor component={Link} href="/operations" size="sm" ta="center">
      {title("operations")}
    </Anchor>
  );
  return (
    <Switch>
      <Route path="/operations">
        <Operations />
      </Route>
      <Route>
        <RequireLogin title={title("console")} extra={operators}>
          {(user) => <Shell user={user} />}
        </RequireLogin>
      </Route>
    </Switch>
  );
}

caller.credentials = staffCredentials();
startApp(Console, { isPhone: false });
