<!-- NavigateToPose with our controller_node, for Jazzy. Start from it for a tree that you send with
     a goal, or for a launch file of your own. nav2.launch.py adapts the installed tree instead. -->
<root BTCPP_format="4" main_tree_to_execute="Navigate">
  <BehaviorTree ID="Navigate">
    <RecoveryNode name="RetryAfterRecovery" number_of_retries="6">
      <PipelineSequence name="PlanAndDrive">
        <PlannerSelector topic_name="planner_selector" default_planner="GridBased"
                         selected_planner="{planner}"/>
        <RateController hz="1.0">
          <ComputePathToPose goal="{goal}" planner_id="{planner}" path="{path}"
                             error_code_id="{compute_path_error_code}"/>
        </RateController>
        <!-- A goal that is acknowledged late fails with no code, and so with no recovery. -->
        <RecoveryNode name="SendAgain" number_of_retries="2">
          <FollowPath server_name="controller_node/follow_path" server_timeout="3000"
                      controller_id="bt_navigator" path="{path}"
                      error_code_id="{follow_path_error_code}"/>
          <Inverter>
            <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
          </Inverter>
        </RecoveryNode>
      </PipelineSequence>
      <Sequence name="Recover">
        <Fallback name="IfThatCanHelp">
          <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
          <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
        </Fallback>
        <ReactiveFallback name="UnlessTheGoalChanges">
          <GoalUpdated/>
          <!-- The controller has already waited by the time it fails. -->
          <RoundRobin name="OneAtEachRetry">
            <Sequence name="ForgetOldMarks">
              <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
              <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            </Sequence>
            <BackUp backup_dist="0.3" backup_speed="0.15" error_code_id="{backup_error_code}"/>
            <Wait wait_duration="5.0"/>
          </RoundRobin>
        </ReactiveFallback>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
